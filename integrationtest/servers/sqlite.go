package servers

import (
	"context"
	"database/sql"
	"errors"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"testing"
)

var sqliteTemplate struct {
	once    sync.Once
	content []byte
	err     error
}

// MigratedSQLite writes an empty database with the current schema to path, and returns
// path. Only a test binary's first call runs the migrations, which are slow under the
// race detector. open is OpenSQLite of backend/sql, whose own tests import this package.
func MigratedSQLite[Store io.Closer](t testing.TB, path string, open func(context.Context, string) (Store, error)) string {
	t.Helper()
	template := &sqliteTemplate
	template.once.Do(func() {
		first := filepath.Join(t.TempDir(), "template.db")
		var store Store
		if store, template.err = open(t.Context(), first); template.err == nil {
			// Closing moves the log into the file.
			template.err = store.Close()
		}
		if template.err == nil {
			template.content, template.err = os.ReadFile(first)
		}
	})
	err := template.err
	if err == nil {
		err = os.WriteFile(path, template.content, 0o600)
	}
	if err == nil {
		err = renewEpoch(path)
	}
	if err != nil {
		t.Fatalf("make a migrated database: %v", err)
	}
	return path
}

// renewEpoch tells a copy from the others, as the first migration does a new database.
func renewEpoch(path string) error {
	// The plain path would be cut at a question mark.
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: path}).String())
	if err != nil {
		return err
	}
	_, err = db.Exec("UPDATE counters SET epoch = lower(hex(randomblob(8)))")
	return errors.Join(err, db.Close())
}

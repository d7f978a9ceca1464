package sql

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/backend"
)

func sqliteAt(t *testing.T, path string) opener {
	return func() (*Store, error) { return OpenSQLite(t.Context(), path) }
}

// newSQLite names its file with characters that mean something in a DSN.
func newSQLite(t *testing.T) opener { return sqliteAt(t, filepath.Join(t.TempDir(), "a b?#%.db")) }

func TestSQLite(t *testing.T) {
	t.Parallel()
	testDialect(t, newSQLite)
}

func TestSQLiteWriterIsDurable(t *testing.T) {
	var synchronous, journal string
	check(t, newSQLite(t).must(t).Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		return queryRow(ctx, tx.(*transaction).conn, "SELECT * FROM pragma_synchronous, pragma_journal_mode", nil, &synchronous, &journal)
	}))
	if synchronous != "2" || journal != "wal" {
		t.Errorf("synchronous is %s and journal_mode %s, want 2 (FULL) and wal", synchronous, journal)
	}
}

func TestSQLiteLeavesNewerSchemaUntouched(t *testing.T) {
	path := filepath.Join(t.TempDir(), "accounts.db")
	store := sqliteAt(t, path).must(t)
	execute(t, store, newerSchema)
	check(t, store.Close())
	before, err := os.ReadFile(path)
	check(t, err)
	wantRefusal(t, sqliteAt(t, path), "newer version")
	after, err := os.ReadFile(path)
	check(t, err)
	if !bytes.Equal(before, after) {
		t.Error("the file changed")
	}
}

func TestSQLiteMakesNoFileInPlaceOfOneThatWasMoved(t *testing.T) {
	path := filepath.Join(t.TempDir(), "accounts.db")
	store := sqliteAt(t, path).must(t)
	check(t, store.Update(t.Context(), increment))
	check(t, os.Rename(path, path+".moved"))
	if _, err := store.Read().Revision(t.Context()); !errors.Is(err, backend.ErrUnavailable) {
		t.Errorf("a new reader got %v", err)
	}
	check(t, os.Rename(path+".moved", path))
	_, err := os.Stat(path + "-wal")
	check(t, err)
	wantIncrements(t, store, 1)
}

func TestSQLitePlans(t *testing.T) {
	t.Parallel()
	store := newSQLite(t).must(t)
	populate(t, store)
	eachPlan(t, store, "EXPLAIN QUERY PLAN ", func(t *testing.T, read plannedRead, plan []map[string]string) {
		narrowed := false
		for _, row := range plan {
			step := row["detail"]
			narrowed = narrowed || strings.Contains(step, read.sqliteSeeks)
			scans := strings.HasPrefix(step, "SCAN ") && step != "SCAN page" || strings.Contains(step, "AUTOMATIC")
			if scans || strings.Contains(step, "TEMP B-TREE") && !read.sortsMatches {
				t.Errorf("costly step: %s", step)
			}
		}
		if !narrowed {
			t.Errorf("no step seeks %s", read.sqliteSeeks)
		}
	})
}

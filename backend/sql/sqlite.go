package sql

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/jmoiron/sqlx"
	"github.com/pressly/goose/v3"
	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"accountserver/internal/atomicfile"
)

var sqliteDialect = &dialect{
	goose:           goose.DialectSQLite3,
	migrations:      "migrations/sqlite",
	begin:           "BEGIN IMMEDIATE",
	lockCounters:    "SELECT epoch, revision, last_uid, term, leader, stamp FROM counters WHERE id = 1",
	preparesControl: true,
	hasTable:        "SELECT COUNT(*) FROM sqlite_master WHERE type = 'table' AND name = ?",
	classify:        classifySQLite,
	// For DISTINCT, SQLite would read the whole index. This goes from each domain to the next.
	hostedDomains: `WITH RECURSIVE found (domain) AS (SELECT MIN(domain) FROM hosted_addresses UNION ALL
		SELECT (SELECT MIN(h.domain) FROM hosted_addresses h WHERE h.domain > found.domain) FROM found WHERE domain IS NOT NULL)
		SELECT domain FROM found WHERE domain IS NOT NULL`,
}

// OpenSQLite opens the database in a file, making and migrating it as needed.
func OpenSQLite(ctx context.Context, path string) (*Store, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	unlock, err := atomicfile.Lock(path + ".lock")
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := createPrivate(path); err != nil {
		return nil, err
	}
	d := *sqliteDialect
	d.diskFull = func(err error) bool { return sqliteDiskFull(path, err) }
	// The connections share one pool of cached pages, as large as the sum of their cache_size, and
	// a page takes 8 KiB of it. It is kept small, since the kernel has the file anyway.
	// secure_delete overwrites what a deleted user leaves in the file.
	writers := openSQLiteFile(path, "synchronous(FULL)", "secure_delete(ON)", "cache_size(512)", "temp_store(MEMORY)",
		"wal_autocheckpoint(4000)", "journal_size_limit(33554432)")
	if err := prepareSQLite(ctx, writers); err != nil {
		writers.Close()
		if d.diskFull(err) {
			err = fmt.Errorf("disk full: %w", err)
		}
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	writers.SetMaxOpenConns(1)
	readers := openSQLiteFile(path, "query_only(ON)", "temp_store(MEMORY)", "cache_size(64)")
	connections := max(4, runtime.GOMAXPROCS(0)) + sqliteScans()
	readers.SetMaxOpenConns(connections)
	readers.SetMaxIdleConns(connections)
	// Only closing a connection gives its memory back.
	readers.SetConnMaxIdleTime(10 * time.Second)
	store := newStore(&d, readers, writers)
	store.file = path
	return store, nil
}

// createPrivate makes the file with a mode that SQLite copies to its log. It
// never opens a file that exists: closing it would drop this process's locks.
func createPrivate(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return file.Close()
}

func prepareSQLite(ctx context.Context, db *sqlx.DB) error {
	if err := migrate(ctx, sqliteDialect, db); err != nil {
		return err
	}
	_, err := db.ExecContext(ctx, "PRAGMA journal_mode = WAL")
	return err
}

func openSQLiteFile(path string, pragmas ...string) *sqlx.DB {
	// By default LIKE takes "A" for "a", where the contract compares bytes.
	options := url.Values{"_pragma": append([]string{"busy_timeout(10000)", "case_sensitive_like(ON)"}, pragmas...)}
	// If the file has been moved away, SQLite would make an empty one, and delete the log that the writer is using.
	options.Set("mode", "rw")
	dsn := url.URL{Scheme: "file", Path: path, RawQuery: options.Encode()}
	// Opening fails only for a driver that is not linked.
	return sqlx.MustOpen("sqlite", dsn.String())
}

func classifySQLite(err error) failure {
	var cause *sqlite.Error
	if !errors.As(err, &cause) {
		return failedDatabase
	}
	if code := cause.Code(); code == codes.SQLITE_CONSTRAINT_UNIQUE || code == codes.SQLITE_CONSTRAINT_PRIMARYKEY {
		return failedDuplicate
	}
	switch primary := cause.Code() & 0xff; primary {
	case codes.SQLITE_ERROR, codes.SQLITE_CONSTRAINT, codes.SQLITE_TOOBIG, codes.SQLITE_MISMATCH, codes.SQLITE_RANGE:
		return failedStatement
	default:
		return failedDatabase
	}
}

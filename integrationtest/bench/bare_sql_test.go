package bench_test

import (
	"database/sql"
	"net/url"
	"path/filepath"
	"testing"

	"modernc.org/sqlite"

	"accountserver/integrationtest/harness"
)

// bareSQL inserts users' rows by prepared statements, on one connection of the daemon's driver.
type bareSQL struct {
	db      *sql.DB
	rows    []bareRow
	inserts []*sql.Stmt
	// begin and end enclose a transaction.
	begin, end func() error
	made       int
}

func isSQLite(db *sql.DB) bool {
	_, is := db.Driver().(*sqlite.Driver)
	return is
}

func newBareSQL(b *testing.B, db *sql.DB, rows []bareRow) *bareSQL {
	conn, err := db.Conn(b.Context())
	harness.Check(b, err)
	b.Cleanup(func() { conn.Close() })
	prepare := func(statement string) *sql.Stmt {
		prepared, err := conn.PrepareContext(b.Context(), statement)
		harness.Check(b, err)
		return prepared
	}
	control := func(statement string) func() error {
		prepared := prepare(statement)
		return func() error {
			_, err := prepared.Exec()
			return err
		}
	}
	s := &bareSQL{db: db, rows: rows, begin: func() error { return nil }, end: control("COMMIT")}
	if isSQLite(db) {
		s.begin = control("BEGIN IMMEDIATE")
	} else {
		// The first insert then begins a transaction, which saves a round trip.
		_, err := conn.ExecContext(b.Context(), "SET autocommit = 0")
		harness.Check(b, err)
	}
	for _, row := range rows {
		s.inserts = append(s.inserts, prepare(row.insert))
	}
	return s
}

// commit inserts the rows of so many users, in one transaction.
func (s *bareSQL) commit(users int) error {
	if err := s.begin(); err != nil {
		return err
	}
	var values []any
	for range users {
		user := newBareUser(s.made)
		for i, row := range s.rows {
			values = values[:0]
			for _, value := range row.values {
				values = append(values, value(user))
			}
			if _, err := s.inserts[i].Exec(values...); err != nil {
				return err
			}
		}
		s.made++
	}
	return s.end()
}

// oneByOne is a round in which one client commits each user alone.
func (s *bareSQL) oneByOne(b *testing.B) func() rate {
	return func() rate { return inParallel(b, 1, roundTime, func(int) error { return s.commit(1) }) }
}

// eachBareSQLite runs a line against two floors. The daemon and each floor start with
// storedUsers. same_rows writes the rows that the daemon writes for the user that
// makeSample makes, into a copy of its database. least_rows has three tables of three
// columns and one index, which is less than any account store could do with, and so no target.
func eachBareSQLite(b *testing.B, targetPercent int, makeSample func(*testing.B, *harness.Server), line func(b *testing.B, targetPercent int, s *harness.Server, bare *bareSQL)) {
	b.Run("same_rows", func(b *testing.B) {
		sampler := startSeeded(b, 0, "")
		makeSample(b, sampler)
		rows := rowsOfSample(b, sampler)
		sampler.Stop()
		dir := b.TempDir()
		copySeeded(b, dir)
		s, bare := startSeeded(b, storedUsers, ""), newBareSQL(b, openBareSQLite(b, dir), rows)
		bare.made = storedUsers
		withSameRows(b, s, bare, func() { line(b, targetPercent, s, bare) })
	})
	b.Run("least_rows", func(b *testing.B) {
		db := openBareSQLite(b, b.TempDir())
		var rows []bareRow
		for _, table := range []string{"users", "resources", "audit"} {
			_, err := db.Exec("CREATE TABLE " + table + " (id INTEGER PRIMARY KEY, name TEXT UNIQUE, data TEXT)")
			harness.Check(b, err)
			rows = append(rows, bareRow{
				insert: "INSERT INTO " + table + " VALUES (NULL, ?, '" + storedHash + "')",
				values: []func(bareUser) any{func(u bareUser) any { return u.name }},
			})
		}
		bare := newBareSQL(b, db, rows)
		harness.Check(b, bare.commit(storedUsers))
		line(b, 0, startSeeded(b, storedUsers, ""), bare)
	})
}

// openBareSQLite has the settings of the daemon's writer, but for a larger cache of pages.
func openBareSQLite(b *testing.B, dir string) *sql.DB {
	db, err := sql.Open("sqlite", filepath.Join(dir, "accounts.db")+"?"+url.Values{"_pragma": {
		"journal_mode(WAL)", "synchronous(FULL)", "secure_delete(ON)", "cache_size(-8192)", "temp_store(MEMORY)",
		"wal_autocheckpoint(4000)", "journal_size_limit(33554432)",
	}}.Encode())
	harness.Check(b, err)
	b.Cleanup(func() { db.Close() })
	return db
}

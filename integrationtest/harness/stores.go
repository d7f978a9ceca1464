package harness

import (
	"cmp"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	sqlstore "accountserver/backend/sql"
	"accountserver/daemon/config"
	"accountserver/integrationtest/servers"
)

// Store is a back end to run a scenario on.
type Store struct {
	Name string
	// Variant tells apart the ways in which one back end is set up.
	Variant string
	// Config makes an empty store, and returns the YAML that names it.
	Config func(t testing.TB) string
}

// SQLite is the default store.
var SQLite = Store{Name: "sqlite"}

// Stores is every back end that this build of the tests can start.
var Stores = []Store{SQLite}

// EachStore runs a scenario on every back end, in parallel.
func EachStore(t *testing.T, scenario func(t *testing.T, store Store)) {
	t.Parallel()
	for _, store := range Stores {
		t.Run(store.Name+store.Variant, func(t *testing.T) {
			t.Parallel()
			scenario(t, store)
		})
	}
}

// provideSQLite copies an empty database into place, if the server has no files yet.
func (s *Server) provideSQLite() {
	s.t.Helper()
	if _, err := os.Stat(s.DataDir); err == nil {
		return
	}
	settings := s.DaemonOptions().Config.SQL
	if _, err := os.Stat(s.sqliteFile(settings)); err != nil && settings.Driver == "sqlite" {
		Check(s.t, os.Mkdir(s.DataDir, 0o700))
		servers.MigratedSQLite(s.t, s.sqliteFile(settings), sqlstore.OpenSQLite)
	}
}

func (s *Server) sqliteFile(settings config.SQL) string {
	return cmp.Or(settings.DSN.Reveal(), filepath.Join(s.DataDir, "accounts.db"))
}

// OpenSQL connects to the server's SQL database, as an operator would.
func (s *Server) OpenSQL() *sql.DB {
	s.t.Helper()
	settings := s.DaemonOptions().Config.SQL
	dsn := settings.DSN.Reveal()
	if settings.Driver == "sqlite" {
		dsn = s.sqliteFile(settings) + "?_pragma=busy_timeout(10000)"
	}
	db, err := sql.Open(settings.Driver, dsn)
	Check(s.t, err)
	s.t.Cleanup(func() { db.Close() })
	return db
}

// Dump returns every row of the SQL database as text, one a line after its
// table's name, for a test to search.
func (s *Server) Dump() string {
	s.t.Helper()
	db := s.OpenSQL()
	list := "SHOW TABLES"
	if s.DaemonOptions().Config.SQL.Driver == "sqlite" {
		list = "SELECT name FROM sqlite_master WHERE type = 'table'"
	}
	var dump strings.Builder
	for _, table := range s.rows(db, list) {
		for _, row := range s.rows(db, "SELECT * FROM `"+table+"`") {
			fmt.Fprintf(&dump, "%s: %s\n", table, row)
		}
	}
	return dump.String()
}

func (s *Server) rows(db *sql.DB, query string) (lines []string) {
	s.t.Helper()
	rows, err := db.Query(query)
	Check(s.t, err)
	defer rows.Close()
	columns, err := rows.Columns()
	Check(s.t, err)
	for rows.Next() {
		values, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		Check(s.t, rows.Scan(targets...))
		texts := make([]string, len(values))
		for i, value := range values {
			texts[i] = value.String
		}
		lines = append(lines, strings.Join(texts, "|"))
	}
	Check(s.t, rows.Err())
	return lines
}

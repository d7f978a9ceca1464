//go:build !short

package servers

import (
	"database/sql"
	"testing"
)

// query runs statements on a new connection, and returns the last one's number.
func query(t *testing.T, dsn, statements string) (n int) {
	t.Helper()
	db, err := sql.Open("mysql", dsn+"?multiStatements=true")
	must(t, err)
	defer db.Close()
	must(t, db.QueryRowContext(t.Context(), statements).Scan(&n))
	return n
}

func TestSharedMariaDBGivesEachTestADatabase(t *testing.T) {
	const count = "SELECT COUNT(*) FROM information_schema.tables WHERE table_name = 'marker'"
	outer := MariaDBDSN(t)
	t.Run("inner", func(t *testing.T) {
		if got := query(t, MariaDBDSN(t), "CREATE TABLE marker (n INT); "+count); got != 1 {
			t.Errorf("%d tables, want 1", got)
		}
	})
	if got := query(t, outer, count); got != 0 {
		t.Error("the inner test's table outlived it")
	}
	if got := query(t, outer, "SELECT @@max_connections"); got != 500 {
		t.Errorf("max_connections = %d, want 500", got)
	}
}

func TestOwnMariaDBKeepsDataAndOptionsOverAKill(t *testing.T) {
	m := StartMariaDB(t, "--server-id=40")
	dsn := m.NewDatabase(t)
	query(t, dsn, "CREATE TABLE kept (n INT); INSERT INTO kept VALUES (2); SELECT 1")
	m.Kill()
	m.Restart(t)
	if got := query(t, dsn, "SELECT n + @@server_id FROM kept"); got != 42 {
		t.Errorf("got %d, want 42", got)
	}
}

func TestMariaDBThatRequiresTLS(t *testing.T) {
	cert := NewCA(t).Issue(t, "database")
	StartMariaDB(t, "--ssl-cert="+cert.CertFile, "--ssl-key="+cert.KeyFile, "--require-secure-transport").NewDatabase(t)
}

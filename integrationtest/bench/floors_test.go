package bench_test

import (
	"crypto/tls"
	"database/sql"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const floorVariable = "ACCOUNTSERVER_BENCH_FLOOR"

// serveFloor is the test binary as a bare net/http server, in a process of its own.
func serveFloor(addr string) {
	reply := []byte(os.Args[3])
	log.Fatal(http.ListenAndServeTLS(addr, os.Args[1], os.Args[2], http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(reply)
	})))
}

// startFloor serves one reply with the certificate of s.
func startFloor(b *testing.B, s *harness.Server, reply []byte) (addr string) {
	addr = fmt.Sprintf("127.0.0.1:%d", servers.FreePort(b))
	self, err := os.Executable()
	harness.Check(b, err)
	dir := filepath.Join(s.DataDir, "tls")
	servers.StartProcess(b, func() error {
		conn, err := tls.Dial("tcp", addr, s.Admin().TLS)
		if err == nil {
			conn.Close()
		}
		return err
	}, []string{floorVariable + "=" + addr}, self, filepath.Join(dir, "server.pem"), filepath.Join(dir, "server.key"), string(reply))
	return addr
}

// bareSQLite is the least that could hold users with a mailbox and an audit log:
// three small tables, as durable as ours, with prepared statements.
type bareSQLite struct {
	db      *sql.DB
	inserts [3]*sql.Stmt
	made    int
}

func openBareSQLite(b *testing.B) *bareSQLite {
	db, err := sql.Open("sqlite", filepath.Join(b.TempDir(), "bare.db")+"?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)")
	harness.Check(b, err)
	b.Cleanup(func() { db.Close() })
	db.SetMaxOpenConns(1)
	bare := &bareSQLite{db: db}
	for i, table := range []string{"users", "resources", "audit"} {
		_, err = db.Exec("CREATE TABLE " + table + " (id INTEGER PRIMARY KEY, name TEXT UNIQUE, data TEXT)")
		harness.Check(b, err)
		bare.inserts[i], err = db.Prepare("INSERT INTO " + table + " (name, data) VALUES (?, ?)")
		harness.Check(b, err)
	}
	return bare
}

// commit inserts three rows for each of so many users, in one transaction.
func (s *bareSQLite) commit(users int) error {
	if _, err := s.db.Exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	for range users {
		s.made++
		for _, insert := range s.inserts {
			if _, err := insert.Exec(userName(s.made), storedHash); err != nil {
				return err
			}
		}
	}
	_, err := s.db.Exec("COMMIT")
	return err
}

package servers

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
)

// mysqlProgram, if set, is the path of MySQL's own server. It then runs wherever
// a test asks for MariaDB.
var mysqlProgram = os.Getenv("TEST_MYSQLD")

// ByVendor chooses by which of the two servers the tests run on.
func ByVendor[T any](mariaDB, mySQL T) T {
	if mysqlProgram != "" {
		return mySQL
	}
	return mariaDB
}

var mariaDBScript = ByVendor("mariadb.sh", "mysql.sh")

// MariaDB is a server on 127.0.0.1. The user "test", with the password "test",
// has all privileges. Restart keeps the data and the port.
type MariaDB struct {
	*Process
	Port int

	databases atomic.Int64
}

// StartMariaDB starts a server for one test to stop, break or configure with
// options of mariadbd. It is stopped and removed at clean-up. MariaDBDSN is
// much cheaper for a test that needs only a database.
func StartMariaDB(t testing.TB, options ...string) *MariaDB {
	t.Helper()
	m, err := startMariaDBFromTemplate(t.TempDir(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Kill)
	return m
}

// NewDatabase creates an empty database, which lasts as long as the server.
// The DSN is in the form of go-sql-driver/mysql and has no parameters.
func (m *MariaDB) NewDatabase(t testing.TB) (dsn string) {
	t.Helper()
	return m.dsn(m.createDatabase(t))
}

func (m *MariaDB) createDatabase(t testing.TB) (name string) {
	t.Helper()
	name = fmt.Sprintf("test_%d", m.databases.Add(1))
	if err := m.exec("CREATE DATABASE " + name); err != nil {
		t.Fatalf("create a database: %v", err)
	}
	return name
}

func (m *MariaDB) dsn(database string) string {
	return fmt.Sprintf("test:test@tcp(%s)/%s", loopback(m.Port), database)
}

// exec uses a new connection each time, so that it works across restarts.
func (m *MariaDB) exec(statement string) error {
	// "preferred" also gets into a server that was told to require TLS.
	config, err := mysql.ParseDSN(m.dsn("") + "?tls=preferred")
	if err != nil {
		return err
	}
	config.Logger = &mysql.NopLogger{}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return err
	}
	db := sql.OpenDB(connector)
	defer db.Close()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	_, err = db.ExecContext(ctx, statement)
	return err
}

// startMariaDB sets up dir/data if it is not there yet.
func startMariaDB(dir string, options []string) (*MariaDB, error) {
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	m := &MariaDB{Port: port}
	args := []string{"-c", script(mariaDBScript), mariaDBScript, dir, strconv.Itoa(port), "--max-connections=500"}
	m.Process = &Process{
		label: ByVendor("MariaDB", "MySQL"),
		name:  "bash",
		args:  append(args, options...),
		ready: func() error { return m.exec("DO 1") },
	}
	if err := m.start(); err != nil {
		return nil, err
	}
	return m, nil
}

package servers

import (
	"os"
	"sync"
	"testing"
)

var sharedMariaDB lazyMariaDB

// MariaDBDSN returns the DSN of a new, empty database, dropped at clean-up.
// The server starts at first use and is shared by the test binary, so a test
// must not change its global settings. The package's TestMain must call Main,
// or the server's folder is left behind.
func MariaDBDSN(t testing.TB) string {
	t.Helper()
	m, err := sharedMariaDB.get()
	if err != nil {
		t.Fatal(err)
	}
	name := m.createDatabase(t)
	t.Cleanup(func() {
		if err := m.exec("DROP DATABASE IF EXISTS " + name); err != nil {
			t.Errorf("drop the database %s (is a transaction still open?): %v", name, err)
		}
	})
	return m.dsn(name)
}

type lazyMariaDB struct {
	once   sync.Once
	dir    string
	server *MariaDB
	err    error
}

func (l *lazyMariaDB) get() (*MariaDB, error) {
	l.once.Do(func() {
		if l.dir, l.err = os.MkdirTemp("", "accountserver-mariadb-"); l.err == nil {
			l.server, l.err = startMariaDBFromTemplate(l.dir, nil)
		}
	})
	return l.server, l.err
}

// stop is called when no test runs any more.
func (l *lazyMariaDB) stop() {
	if l.server != nil {
		l.server.Kill()
	}
	if l.dir != "" {
		_ = os.RemoveAll(l.dir)
	}
}

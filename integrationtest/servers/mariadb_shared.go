package servers

import (
	"os"
	"sync"
	"testing"
)

var sharedMariaDB lazyMariaDB

// quickSchemaChanges halve the cost of migrating each test's database. The shared
// server never restarts, so it need not outlast a crash.
var quickSchemaChanges = append(
	[]string{"--innodb-file-per-table=OFF", "--innodb-autoextend-increment=8", "--innodb-stats-persistent=OFF", "--innodb-doublewrite=OFF"},
	ByVendor([]string{"--skip-sync-frm", "--debug-no-sync"}, nil)...)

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
			l.server, l.err = startMariaDBFromTemplate(l.dir, quickSchemaChanges)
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

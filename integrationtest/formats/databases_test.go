//go:build !short

package formats_test

import (
	"context"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/go-sql-driver/mysql"

	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func (s *site) useDatabaseServer(t *testing.T, server *servers.MariaDB) (addr string) {
	addr = fmt.Sprint("127.0.0.1:", server.Port)
	s.reconfigure(t, databasesAt(addr))
	return addr
}

// On an empty server, the accounts can get their passwords only from what the fixture has sealed.
func TestHostedDatabasesAreMadeAgain(t *testing.T) {
	t.Parallel()
	for _, f := range fixtures(t) {
		if f.ResourcePassword == "" {
			// That release made no databases.
			continue
		}
		t.Run(filepath.Base(f.dir), func(t *testing.T) {
			server := servers.StartMariaDB(t)
			addr := f.install(t).useDatabaseServer(t, server)
			// MySQL cannot take the hash that MariaDB made for blog.
			for database, user := range servers.ByVendor(map[string]string{"shop": "shop", "blog": "blogger"}, map[string]string{"shop": "shop"}) {
				h.Eventually(t, func() error { return signInToDatabase(t.Context(), addr, database, user, f.ResourcePassword) })
			}
		})
	}
}

func signInToDatabase(ctx context.Context, addr, database, user, password string) error {
	config := mysql.NewConfig()
	config.Net, config.Addr, config.DBName, config.User, config.Passwd = "tcp", addr, database, user, password
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return err
	}
	conn, err := connector.Connect(ctx)
	if err != nil {
		return err
	}
	return conn.Close()
}

//go:build !short

package formats_test

import (
	"net"
	"slices"
	"testing"

	"github.com/go-sql-driver/mysql"

	h "accountserver/integrationtest/harness"
)

// onDatabase is the arguments that aim one of MariaDB's programs at the server's database.
func onDatabase(t *testing.T, s *h.Server, flags ...string) []string {
	dsn, err := mysql.ParseDSN(s.DaemonOptions().Config.SQL.DSN.Reveal())
	h.Check(t, err)
	host, port, err := net.SplitHostPort(dsn.Addr)
	h.Check(t, err)
	login := []string{"--no-defaults", "--protocol=tcp", "--host=" + host, "--port=" + port, "--user=" + dsn.User, "--password=" + dsn.Passwd}
	return slices.Concat(login, flags, []string{dsn.DBName})
}

func TestMySQLDatabaseOpens(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		s := f.prepare(t, h.MariaDB)
		s.installKeys(t)
		run(t, f.read(t, mysqlFile), "mariadb", onDatabase(t, s.Server)...)
		s.replaceCA(t)
		s.Restart()
		s.isWhole(t)
	})
}

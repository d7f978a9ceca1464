//go:build !short

package harness

import (
	"fmt"
	"testing"

	"accountserver/integrationtest/servers"
)

// MariaDB is a database of its own on a real server.
var MariaDB = Store{Name: "mariadb", Config: func(t testing.TB) string {
	return fmt.Sprintf("sql: {driver: mysql, dsn: %q}", servers.MariaDBDSN(t))
}}

func init() { Stores = append(Stores, MariaDB) }

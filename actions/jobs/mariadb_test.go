//go:build !short

package jobs_test

import (
	"testing"

	"accountserver/backend/sql"
	"accountserver/integrationtest/servers"
)

func init() {
	stores["mariadb"] = func(t *testing.T) func() (*sql.Store, error) {
		options := sql.MySQLOptions{DSN: servers.MariaDBDSN(t)}
		return func() (*sql.Store, error) { return sql.OpenMySQL(t.Context(), options) }
	}
}

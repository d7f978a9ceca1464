//go:build !short

package bench_test

import (
	"fmt"
	"sync/atomic"
	"testing"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// durableStores flush every commit and have the documented indexes, unlike those of the tests.
var durableStores = []harness.Store{
	harness.SQLite,
	{Name: servers.ByVendor("mariadb", "mysql"), Config: func(t testing.TB) string {
		server := servers.StartMariaDB(t, "--innodb-flush-log-at-trx-commit=1", "--innodb-buffer-pool-size=128M",
			servers.ByVendor("--innodb-log-file-size=96M", "--innodb-redo-log-capacity=96M"))
		return fmt.Sprintf("sql: {driver: mysql, dsn: %q}", server.NewDatabase(t))
	}},
	{Name: "slapd", Config: func(t testing.TB) string {
		server := servers.StartSlapd(t, "dbnosync off", "index uidNumber,documentIdentifier,entryUUID eq")
		return harness.LDAPConfig(server.URI, server.NewBase(t))
	}},
}

// BenchmarkStores measures every back end alike, with the users that its creates make.
func BenchmarkStores(b *testing.B) {
	for _, store := range durableStores {
		b.Run(store.Name, func(b *testing.B) {
			s := harness.Start(b, harness.Options{Store: store, Config: production + uncached, Binary: true})
			var made atomic.Int64
			b.Run("create", func(b *testing.B) { measure(b, newLoad(b, s.Addr, s.Admin().TLS, writers, creates(s, &made)).round) })
			stored := int(made.Load())
			reads := gets(stored, min(stored, hotUsers), always(s.AdminKey()))
			b.Run("get_cache_off", func(b *testing.B) { measure(b, newLoad(b, s.Addr, s.Admin().TLS, readers, reads).round) })
			s.Configure(production)
			s.Process.Restart(b)
			b.Run("get_cached", func(b *testing.B) { againstBareHTTP(b, s, 70, reads) })
		})
	}
}

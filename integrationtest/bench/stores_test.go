//go:build !short

package bench_test

import (
	"fmt"
	"sync/atomic"
	"testing"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// durableMariaDB is the options of a server that flushes every commit, unlike those of the tests.
func durableMariaDB(logSizeOption string) []string {
	return []string{"--innodb-flush-log-at-trx-commit=1", "--innodb-buffer-pool-size=128M", logSizeOption + "=96M"}
}

func startDurableMariaDB(t testing.TB) *servers.MariaDB {
	return servers.StartMariaDB(t, durableMariaDB(servers.ByVendor("--innodb-log-file-size", "--innodb-redo-log-capacity"))...)
}

// startDurableSlapd starts a server that flushes every write, and has the indexes that a create needs.
func startDurableSlapd(t testing.TB) *servers.Slapd {
	return servers.StartSlapd(t, "dbnosync off", "index uidNumber,documentIdentifier,entryUUID eq")
}

func mysqlConfig(dsn string) string { return fmt.Sprintf("sql: {driver: mysql, dsn: %q}\n", dsn) }

var durableStores = []harness.Store{
	harness.SQLite,
	{Name: servers.ByVendor("mariadb", "mysql"), Config: func(t testing.TB) string {
		return mysqlConfig(startDurableMariaDB(t).NewDatabase(t))
	}},
	{Name: "slapd", Config: func(t testing.TB) string {
		server := startDurableSlapd(t)
		return harness.LDAPConfig(server.URI, server.NewBase(t))
	}},
}

// BenchmarkCreateOn holds creates on each server to one client that writes the same
// there. The daemon and the floor both start empty.
func BenchmarkCreateOn(b *testing.B) {
	b.Run(servers.ByVendor("mariadb", "mysql"), func(b *testing.B) { againstBareMySQL(b, startDurableMariaDB(b)) })
	// All three nodes are on this machine, and both sides write to the first.
	b.Run("galera", func(b *testing.B) {
		againstBareMySQL(b, servers.StartGalera(b, "", durableMariaDB("--innodb-log-file-size")...)[0])
	})
	b.Run("slapd", func(b *testing.B) {
		// The floor has a server of its own, or its names would be in the indexes that the daemon searches.
		ours, floor := startDurableSlapd(b), startDurableSlapd(b)
		s := harness.Start(b, harness.Options{Config: production + harness.LDAPConfig(ours.URI, servers.SlapdSuffix), Binary: true})
		bare := newBareLDAP(b, s, ours, floor)
		compare(b, 50, newLoad(b, s.Addr, s.Admin().TLS, writers, creates(s, new(atomic.Int64))).round, func() rate {
			return inParallel(b, 1, roundTime, func(int) error { return bare.addUser() })
		})
		harness.Equal(b, "the floor's entries", valuesByAttribute(entriesOf(b, floor, userName(0))), valuesByAttribute(entriesOf(b, ours, userName(0))))
	})
}

func againstBareMySQL(b *testing.B, server *servers.MariaDB) {
	start := func() *harness.Server {
		return harness.Start(b, harness.Options{Config: production + mysqlConfig(server.NewDatabase(b)), Binary: true})
	}
	// A second daemon makes the floor's tables, and the rows that it copies.
	s, sampler := start(), start()
	createSample(b, sampler)
	bare := newBareSQL(b, sampler.OpenSQL(), rowsOfSample(b, sampler))
	sampler.Stop()
	// The sample has the first uid and revision.
	bare.made = 1000
	withSameRows(b, s, bare, func() {
		compare(b, 150, newLoad(b, s.Addr, s.Admin().TLS, writers, creates(s, new(atomic.Int64))).round, bare.oneByOne(b))
	})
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
			b.Run("get_cached", func(b *testing.B) { againstBareHTTP(b, s, 75, reads) })
		})
	}
}

package bench_test

import (
	"fmt"
	"sync/atomic"
	"testing"

	"accountserver/integrationtest/harness"
)

// creates makes users with a mailbox, numbered on from made. They bring a hash:
// hashing a password is a line of its own.
func creates(s *harness.Server, made *atomic.Int64) func() []byte {
	key := s.AdminKey()
	return func() []byte {
		name := userName(int(made.Add(1) - 1))
		return request(key, "user/create", fmt.Sprintf(
			`{"password_hash":%q,"user":{"name":%q,"resources":[{"type":"email","name":"%[2]s@example.org"}]}}`, storedHash, name))
	}
}

func BenchmarkCreate(b *testing.B) {
	s := startSeeded(b, storedUsers, "")
	var made atomic.Int64
	made.Store(storedUsers)
	work := newLoad(b, s.Addr, s.Admin().TLS, writers, creates(s, &made))
	eachBareSQLite(b, mailboxRow, func(b *testing.B, bare *bareSQLite) {
		compare(b, 100, work.round, func() rate {
			return inParallel(b, 1, roundTime, func(int) error { return bare.commit(1) })
		})
	})
}

// BenchmarkStores measures every back end alike, with the users that its creates make.
func BenchmarkStores(b *testing.B) {
	for _, store := range harness.Stores {
		b.Run(store.Name, func(b *testing.B) {
			s := harness.Start(b, harness.Options{Store: store, Config: production + uncached, Binary: true})
			var made atomic.Int64
			b.Run("create", func(b *testing.B) { measure(b, newLoad(b, s.Addr, s.Admin().TLS, writers, creates(s, &made)).round) })
			stored := int(made.Load())
			read := func(b *testing.B) {
				measure(b, newLoad(b, s.Addr, s.Admin().TLS, readers, gets(stored, min(stored, hotUsers), always(s.AdminKey()))).round)
			}
			b.Run("get_cache_off", read)
			s.Configure(production)
			s.Process.Restart(b)
			b.Run("get_cached", read)
		})
	}
}

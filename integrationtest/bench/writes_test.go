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
	eachBareSQLite(b, mailboxRow, func(b *testing.B, bare *bareSQLite) {
		s := startSeeded(b, storedUsers, "")
		var made atomic.Int64
		made.Store(storedUsers)
		work := newLoad(b, s.Addr, s.Admin().TLS, writers, creates(s, &made))
		compare(b, 100, work.round, func() rate {
			return inParallel(b, 1, roundTime, func(int) error { return bare.commit(1) })
		})
	})
}

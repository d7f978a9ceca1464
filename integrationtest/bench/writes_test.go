package bench_test

import (
	"fmt"
	"sync/atomic"
	"testing"

	"accountserver/integrationtest/harness"
)

// newUser is a request for a user with a mailbox. It brings a hash: hashing a
// password is a line of its own.
func newUser(name string) string {
	return fmt.Sprintf(`{"password_hash":%q,"user":{"name":%q,"resources":[{"type":"email","name":"%[2]s@example.org"}]}}`, storedHash, name)
}

// creates makes users, numbered on from made.
func creates(s *harness.Server, made *atomic.Int64) func() []byte {
	key := s.AdminKey()
	return func() []byte { return request(key, "user/create", newUser(userName(int(made.Add(1)-1)))) }
}

func createSample(b *testing.B, s *harness.Server) {
	harness.Check(b, s.Admin().Post("user/create", newUser(sampleName)).Err)
}

func BenchmarkCreate(b *testing.B) {
	eachBareSQLite(b, 150, createSample, func(b *testing.B, targetPercent int, s *harness.Server, bare *bareSQL) {
		var made atomic.Int64
		made.Store(storedUsers)
		compare(b, targetPercent, newLoad(b, s.Addr, s.Admin().TLS, writers, creates(s, &made)).round, bare.oneByOne(b))
	})
}

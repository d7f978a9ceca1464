package bench_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"runtime"
	"sync"
	"testing"

	"golang.org/x/crypto/argon2"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func BenchmarkPasswords(b *testing.B) {
	s := startSeeded(b, storedUsers, "cache: {enabled: true}")
	admin, key := s.Admin(), s.AdminKey()
	check := func(name, password string) []byte {
		return request(key, "auth/check", fmt.Sprintf(`{"username":%q,"password":%q}`, name, password))
	}
	b.Run("check", func(b *testing.B) {
		next := anyOf(16, func(i int) []byte {
			return check(harness.CreateUser(b, admin, api.NewUser{Name: fmt.Sprint("checked", i)}).Name, harness.Password)
		})
		cost := s.DaemonOptions().Config.PwHash.Params
		compare(b, 90, newLoad(b, s.Addr, admin.TLS, 2*runtime.NumCPU(), next).round, func() rate {
			return inParallel(b, runtime.NumCPU(), roundTime, func(int) error {
				argon2.IDKey([]byte(harness.Password), []byte("sixteen byte salt"), uint32(cost.Time), uint32(cost.Mem)<<10, uint8(cost.Threads), 32)
				return nil
			})
		})
	})
	b.Run("reads_during_flood", func(b *testing.B) {
		reads := newLoad(b, s.Addr, admin.TLS, readers, gets(storedUsers, hotUsers, always(key)))
		reads.runFor(5 * roundTime)
		// Each guess is at another name, so that no throttle spares the hashing.
		flood := newLoad(b, s.Addr, admin.TLS, readers, func() []byte { return check(fmt.Sprint("guess", rand.Uint64()), "wrong password") })
		flood.status = http.StatusUnauthorized
		var guesses []rate
		compare(b, 40, func() rate {
			var flooding sync.WaitGroup
			defer flooding.Wait()
			flooding.Go(func() { guesses = append(guesses, flood.round()) })
			return reads.round()
		}, reads.round)
		b.ReportMetric(median(guesses).perSecond, "guesses/s")
	})
}

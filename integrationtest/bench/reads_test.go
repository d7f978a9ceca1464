package bench_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
)

const uncached = "cache: {enabled: false}\n"

// anyOf picks at random among so many requests, made beforehand.
func anyOf(count int, build func(i int) []byte) func() []byte {
	requests := make([][]byte, count)
	for i := range requests {
		requests[i] = build(i)
	}
	return func() []byte { return requests[rand.IntN(count)] }
}

// gets reads random users among hot ones, which are spread over all that are stored.
func gets(stored, hot int, bearer func(name string) string) func() []byte {
	return anyOf(hot, func(i int) []byte {
		name := userName(i * (stored / hot))
		return request(bearer(name), "user/get", `{"username":"`+name+`"}`)
	})
}

func always(bearer string) func(string) string { return func(string) string { return bearer } }

func againstBareHTTP(b *testing.B, s *harness.Server, targetPercent int, next func() []byte) {
	sample := s.Admin().Post("user/get", `{"username":"`+userName(0)+`"}`)
	harness.Check(b, sample.Err)
	work := newLoad(b, s.Addr, s.Admin().TLS, readers, next)
	// Long enough to meet nearly every hot user once.
	work.runFor(5 * roundTime)
	compare(b, targetPercent, work.round, newLoad(b, startFloor(b, s, sample), s.Admin().TLS, readers, next).round)
}

func BenchmarkGet(b *testing.B) {
	s := startSeeded(b, storedUsers, "cache: {enabled: true}")
	b.Run("start", func(b *testing.B) {
		s.Process.Stop()
		began := time.Now()
		s.Process.Restart(b)
		harness.Check(b, s.Admin().Get("/readyz").Err)
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(time.Since(began).Milliseconds()), "ms")
		time.Sleep(2 * time.Second)
		reportMemory(b, s, 12)
	})
	b.Run("cached_by_key", func(b *testing.B) {
		againstBareHTTP(b, s, 75, gets(storedUsers, hotUsers, always(s.AdminKey())))
		reportMemory(b, s, 55)
	})
	b.Run("cached_by_ticket", func(b *testing.B) {
		againstBareHTTP(b, s, 75, gets(storedUsers, hotUsers, func(name string) string { return s.Ticket(name) }))
		reportMemory(b, s, 0)
	})
	b.Run("cache_off", func(b *testing.B) {
		s.Configure(production + uncached)
		s.Process.Restart(b)
		againstBareHTTP(b, s, 40, gets(storedUsers, hotUsers, always(s.AdminKey())))
	})
}

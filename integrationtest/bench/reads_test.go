package bench_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
	"time"

	"accountserver/api"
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
	compare(b, targetPercent, work.round, newLoad(b, startFloor(b, s, sample.Body), s.Admin().TLS, readers, next).round)
}

func BenchmarkGet(b *testing.B) {
	s := startSeeded(b, storedUsers, "cache: {enabled: true}")
	b.Run("start", func(b *testing.B) {
		s.Process.Stop()
		began := time.Now()
		s.Process.Restart(b)
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(time.Since(began).Milliseconds()), "ms")
		time.Sleep(2 * time.Second)
		reportMemory(b, s)
	})
	b.Run("cached_by_key", func(b *testing.B) {
		againstBareHTTP(b, s, 70, gets(storedUsers, hotUsers, always(s.AdminKey())))
		reportMemory(b, s)
	})
	b.Run("cached_by_ticket", func(b *testing.B) {
		againstBareHTTP(b, s, 70, gets(storedUsers, hotUsers, func(name string) string { return s.Ticket(name) }))
		reportMemory(b, s)
	})
	b.Run("cache_off", func(b *testing.B) {
		s.Configure(production + uncached)
		s.Process.Restart(b)
		againstBareHTTP(b, s, 20, gets(storedUsers, hotUsers, always(s.AdminKey())))
	})
}

// BenchmarkGrowth holds a large database to a small one, with the cache off.
// BENCH_LARGE sets the large one's size.
func BenchmarkGrowth(b *testing.B) {
	const small = 10_000
	large, err := strconv.Atoi(os.Getenv("BENCH_LARGE"))
	if err != nil {
		large = 1_000_000
	}
	few, many := startSeeded(b, small, uncached), startSeeded(b, large, uncached)
	search := func(s *harness.Server, stored int, body func(name string) string) func() []byte {
		return anyOf(100, func(i int) []byte { return request(s.AdminKey(), "user/search", body(userName(i*(stored/100)))) })
	}
	for _, line := range []struct {
		name string
		next func(s *harness.Server, stored int) func() []byte
	}{
		{"get", func(s *harness.Server, stored int) func() []byte { return gets(stored, small, always(s.AdminKey())) }},
		{"search_prefix", func(s *harness.Server, stored int) func() []byte {
			return search(s, stored, func(name string) string { return `{"pattern":"` + name[:len(name)-1] + `*"}` })
		}},
		{"search_address", func(s *harness.Server, stored int) func() []byte {
			return search(s, stored, func(name string) string { return `{"email":"` + name + `@contact.example"}` })
		}},
		{"deep_page", func(s *harness.Server, stored int) func() []byte {
			name := userName(stored - 1000)
			near := api.UserSearchRequest{Pattern: name[:len(name)-1] + "*", Page: api.Page{Limit: 1}}
			cursor := harness.Must(b, s.Admin(), api.UserSearch, near).NextCursor
			return search(s, stored, func(string) string { return fmt.Sprintf(`{"cursor":%q}`, cursor) })
		}},
	} {
		b.Run(line.name, func(b *testing.B) {
			compare(b, 70, newLoad(b, many.Addr, many.Admin().TLS, readers, line.next(many, large)).round,
				newLoad(b, few.Addr, few.Admin().TLS, readers, line.next(few, small)).round)
		})
	}
}

package bench_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/integrationtest/harness"
)

// BenchmarkFind times a page of each kind of search among a million users. Its floor is a
// search by status that finds nobody, and so reads every user once and does nothing else.
func BenchmarkFind(b *testing.B) {
	const users = 1_000_000
	s := startWith(b, uncached, users, func(ctx context.Context, tx backend.Tx, i int) error {
		a := account(i)
		a.LastName, a.CreatedAt = fmt.Sprint("Lefèvre", i*7919%users), a.CreatedAt-backend.Time(users-i)
		return tx.Accounts().Save(ctx, nil, a)
	})
	took := func(b *testing.B, request api.UserSearchRequest) time.Duration {
		began := time.Now()
		harness.Must(b, s.Admin(), api.UserSearch, request)
		return time.Since(began)
	}
	for _, line := range []struct {
		name    string
		request api.UserSearchRequest
	}{
		{"common_text", api.UserSearchRequest{Text: "lefevre"}},
		{"rare_text", api.UserSearchRequest{Text: "lefevre999999"}},
		{"total", api.UserSearchRequest{Text: "lefevre", WithTotal: true}},
		{"newest", api.UserSearchRequest{Sort: "created_at", Descending: true}},
		{"by_last_name", api.UserSearchRequest{Sort: "last_name"}},
		{"last_login", api.UserSearchRequest{LastLoginSince: time.Now()}},
	} {
		b.Run(line.name, func(b *testing.B) {
			floor, own := took(b, api.UserSearchRequest{Status: "inactive"}), took(b, line.request)
			b.ReportMetric(float64(own.Milliseconds()), "ms/page")
			b.ReportMetric(float64(own)/float64(floor), "times_floor")
			b.ReportMetric(0, "ns/op")
		})
	}
}

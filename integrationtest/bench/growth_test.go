package bench_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/integrationtest/harness"
)

// BenchmarkGrowth holds a large database to a small one, with the cache off.
func BenchmarkGrowth(b *testing.B) {
	const small, large = 10_000, 1_000_000
	few, many := startSeeded(b, small, uncached), startSeeded(b, large, uncached)
	search := func(s *harness.Server, stored int, body func(name string) string) func() []byte {
		return anyOf(100, func(i int) []byte { return request(s.AdminKey(), "user/search", body(userName(i*(stored/100)))) })
	}
	for _, line := range []struct {
		name string
		next func(s *harness.Server, stored int) func() []byte
	}{
		{"get", func(s *harness.Server, stored int) func() []byte {
			return gets(stored, min(stored, storedUsers), always(s.AdminKey()))
		}},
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
			compare(b, 70, newLoad(b, many.Addr, many.Admin().TLS, readers, line.next(many, large)).finding().round,
				newLoad(b, few.Addr, few.Admin().TLS, readers, line.next(few, small)).finding().round)
		})
	}
	file, err := os.Stat(filepath.Join(many.DataDir, "accounts.db"))
	harness.Check(b, err)
	b.Run("size", func(b *testing.B) {
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(file.Size())/1e6, "file_MB")
		reportMemory(b, many, 0)
	})
}

// BenchmarkGroups holds 10,000 groups to ten, each with a member and a grant.
// Callers are forgotten at once, so that each request works out its rights anew.
func BenchmarkGroups(b *testing.B) {
	reads := func(groups int) func() rate {
		s := startWith(b, "cache: {max_age: 1ns}", groups, func(ctx context.Context, tx backend.Tx, i int) error {
			user, group := account(i), backend.Group{ID: backend.NewID(), Name: fmt.Sprint("group", i)}
			return errors.Join(tx.Accounts().Save(ctx, nil, user), tx.Groups().Insert(ctx, &group),
				tx.Members().Insert(ctx, &backend.Member{GroupID: group.ID, UserID: user.ID, Username: user.Name}),
				tx.Grants().Insert(ctx, &backend.Grant{
					ID: backend.NewID(), SubjectKind: backend.SubjectGroup, SubjectID: group.ID, SubjectName: group.Name,
					Permission: accountserver.PermissionUserRead,
				}))
		})
		return newLoad(b, s.Addr, s.Admin().TLS, 1, gets(groups, 10, func(string) string { return s.Ticket(userName(1)) })).round
	}
	compare(b, 70, reads(10_000), reads(10))
}

// BenchmarkHistory holds a million entries of login history to a thousand, ten to a user.
func BenchmarkHistory(b *testing.B) {
	start := func(entries int) *harness.Server {
		return startWith(b, "", entries, func(ctx context.Context, tx backend.Tx, i int) error {
			at := time.Now().Truncate(time.Hour).Add(-time.Duration(i%10) * time.Hour)
			return tx.LoginEntries().Insert(ctx, &backend.LoginEntry{Username: userName(i / 10), Time: backend.TimeOf(at), ID: backend.NewID(), Type: "login"})
		})
	}
	calls := func(s *harness.Server, clients, users int, call, body string) *load {
		next := anyOf(100, func(i int) []byte { return request(s.AdminKey(), call, fmt.Sprintf(body, userName(i*(users/100)))) })
		return newLoad(b, s.Addr, s.Admin().TLS, clients, next)
	}
	few, many := start(1000), start(1_000_000)
	b.Run("read", func(b *testing.B) {
		const body = `{"username":%q}`
		compare(b, 70, calls(many, readers, 100_000, "get_user_logs", body).finding().round, calls(few, readers, 100, "get_user_logs", body).finding().round)
	})
	b.Run("add_log", func(b *testing.B) {
		measure(b, calls(many, writers, 100_000, "add_log", `{"log":{"username":%q,"log_type":"logout"}}`).round)
	})
}

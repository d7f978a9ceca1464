//go:build !short

package soak_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// backlog is 700,000 rows at full size.
var backlog = 3500 * rounds

func eachSQLStore(t *testing.T, scenario func(*testing.T, harness.Store)) {
	t.Parallel()
	for _, store := range []harness.Store{harness.SQLite, harness.MariaDB} {
		t.Run(store.Name, func(t *testing.T) { scenario(t, store) })
	}
}

func TestALargePruneLetsWritesThrough(t *testing.T) {
	eachSQLStore(t, func(t *testing.T, store harness.Store) {
		s := harness.Start(t, harness.Options{Store: store})
		admin, db := s.Admin(), s.OpenSQL()
		s.Stop()
		harness.Fill(t, db, "replies", 0, backlog, harness.ExpiredReply)
		// The trigger notes how many were left at each write, as its transaction saw them.
		for _, statement := range []string{
			"CREATE TABLE seen (replies BIGINT)",
			"CREATE TRIGGER noting AFTER INSERT ON tenants FOR EACH ROW BEGIN INSERT INTO seen SELECT MIN(expires_at) FROM replies; END",
		} {
			_, err := db.Exec(statement)
			harness.Check(t, err)
		}
		s.Restart()
		for i := 0; harness.Count(t, db, "(SELECT 1 FROM replies LIMIT 1) one") > 0; i++ {
			harness.CreateTenant(t, admin, fmt.Sprint("tenant", i))
		}
		harness.Equal(t, "a write ran in the middle of the prune", harness.Count(t, db, "seen WHERE replies > 1") > 0, true)
		harness.Lacks(t, s.Log(), "a background task failed")
	})
}

func TestALongHistoryIsErasedWithItsUser(t *testing.T) {
	eachSQLStore(t, func(t *testing.T, store harness.Store) {
		s := harness.Start(t, harness.Options{Store: store})
		admin, db, many := s.Admin(), s.OpenSQL(), backlog/3
		user := harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
		harness.Fill(t, db, "audit", 0, many, harness.AuditEntry("mira"))
		harness.Fill(t, db, "audit", 0, 10, harness.AuditEntry("other"))
		reply := maps.Clone(harness.ExpiredReply)
		reply["user_id"], reply["expires_at"] = "'"+user.ID+"'", fmt.Sprint(time.Now().Add(24*time.Hour).UnixMilli())
		harness.Fill(t, db, "replies", 0, many, reply)
		login := harness.Row{
			"username": "CASE WHEN n < 10 THEN 'other' ELSE 'mira' END", "logged_at": fmt.Sprint(time.Now().UnixMilli()), "id": "n",
			"type": "'login'", "message": "''", "service": "''", "method": "''", "device": "'null'",
		}
		harness.Fill(t, db, "login_entries", 0, many, login)

		harness.Check(t, admin.Post("user/delete", `{"username": "mira"}`).Err)
		// What is left over outlasts a restart.
		s.Restart()
		harness.AwaitCount(t, db, "audit WHERE field_values LIKE '%sv%'", 10)
		harness.AwaitCount(t, db, "login_entries", 10)
		harness.AwaitCount(t, db, "replies", 0)
		harness.AwaitCount(t, db, "jobs", 0)
	})
}

// The rows that a delivery reads stand for its cost.
func TestADeliveryCostsTheSameBehindAnyBacklog(t *testing.T) {
	t.Parallel()
	var allowed atomic.Int64
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if allowed.Add(-1) < 0 {
			w.Header().Set("Retry-After", "3600")
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(receiver.Close)
	s := harness.Start(t, harness.Options{Store: countedMariaDB, Config: fmt.Sprintf(
		"webhooks: [{name: hook, url: %q, secret: whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=}]", receiver.URL)})
	admin, db := s.Admin(), s.OpenSQL()
	harness.CreateTenant(t, admin, "first")
	const refused, deliveries = "jobs WHERE kind = 'webhook' AND status = 'pending' AND behind = 0 AND attempts > 0 AND leased_by = ''", 20
	for _, waiting := range []int{200, 1000 * rounds} {
		harness.AwaitCount(t, db, refused, 1)
		harness.Fill(t, db, "jobs", 0, waiting, harness.WaitingWebhook("hook"))
		eachRow(t, db, "ANALYZE TABLE jobs", func([]string) {})
		first := harness.Must(t, admin, api.JobList, api.JobListRequest{}).Jobs[0].ID
		read := rowsRead(t, db, func() {
			allowed.Store(deliveries)
			harness.Must(t, admin, api.JobRetry, api.JobRequest{JobID: first})
			harness.Eventually(t, func() error {
				if left := allowed.Load(); left >= 0 {
					return fmt.Errorf("%d deliveries are left", left)
				}
				return nil
			})
		})
		if t.Logf("%d rows for %d deliveries, with %d waiting", read["jobs"], deliveries, waiting); read["jobs"] > 75*deliveries {
			t.Error("that is too many")
		}
	}
}

func TestAMailWithALinkGoesBeforeTheNotices(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Config: fmt.Sprintf(`
smtp: {addr: "127.0.0.1:%d", from: accounts@example.org, tls: none}
mail: {links: {reset_password: "https://example.org/{token}"}}`, servers.FreePort(t))})
	admin, db := s.Admin(), s.OpenSQL()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira", Email: "mira@example.org", EmailVerified: true, ExpiresAt: s.Now().Add(time.Hour)})
	s.Advance(time.Minute)
	harness.AwaitCount(t, db, "jobs WHERE kind = 'mail' AND urgent = 0", 1)
	harness.Check(t, admin.Post("auth/request_password_reset", `{"email": "mira@example.org"}`).Err)
	harness.AwaitCount(t, db, "jobs WHERE kind = 'mail' AND urgent = 1", 1)
}

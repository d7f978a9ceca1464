//go:build !short

package bench_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

const (
	manyRows = 1_000_000
	// idleTime is how long the sign-ins of an idle server are timed, and loadTime those beside a load that has no end.
	idleTime, loadTime = 5 * time.Second, 10 * time.Second
)

// BenchmarkWorstSignIn reports the worst delay to a sign-in during each kind of heavy
// work, and holds it to the worst on the same server when that is idle.
func BenchmarkWorstSignIn(b *testing.B) {
	for _, store := range durableStores[:2] {
		b.Run(store.Name, func(b *testing.B) {
			b.Run("prune", func(b *testing.B) { duringPrune(b, store) })
			b.Run("audit_scans", func(b *testing.B) { duringScans(b, store) })
			b.Run("import", func(b *testing.B) { duringImport(b, store) })
			b.Run("webhook_backlog", func(b *testing.B) { duringBacklog(b, store) })
		})
	}
}

// signIns is a server with one user, who signs in again and again.
type signIns struct {
	*harness.Server
	b    *testing.B
	idle time.Duration
}

func startSignIns(b *testing.B, store harness.Store, config string) *signIns {
	s := &signIns{b: b, Server: harness.Start(b, harness.Options{Store: store, Config: production + config, Binary: true})}
	harness.CreateUser(b, s.Admin(), api.NewUser{Name: "mira"})
	s.idle = s.worstDuring(func() { time.Sleep(idleTime) })
	return s
}

func (s *signIns) worstDuring(work func()) (worst time.Duration) {
	admin := s.Admin()
	signIn := func() time.Duration {
		began := time.Now()
		if err := admin.Post("auth/login", fmt.Sprintf(`{"username": "mira", "password": %q}`, harness.Password)).Err; err != nil {
			s.b.Error(err)
		}
		return time.Since(began)
	}
	// This one opens the connection.
	signIn()
	var over atomic.Bool
	var signingIn sync.WaitGroup
	defer signingIn.Wait()
	defer over.Store(true)
	signingIn.Go(func() {
		for !over.Load() {
			worst = max(worst, signIn())
			time.Sleep(20 * time.Millisecond)
		}
	})
	work()
	return worst
}

func (s *signIns) report(work func()) {
	began := time.Now()
	worst := s.worstDuring(work)
	s.b.ReportMetric(0, "ns/op")
	s.b.ReportMetric(time.Since(began).Seconds(), "work_s")
	s.b.ReportMetric(s.idle.Seconds()*1000, "idle_ms")
	s.b.ReportMetric(worst.Seconds()*1000, "worst_ms")
	s.b.ReportMetric(worst.Seconds()/s.idle.Seconds(), "times_idle(target_5)")
}

// fill adds rows while the server is stopped.
func (s *signIns) fill(table string, rows int, row harness.Row) {
	s.Process.Stop()
	db := s.OpenSQL()
	harness.Fill(s.b, db, table, 0, rows, row)
	harness.Check(s.b, db.Close())
	s.Process.Restart(s.b)
}

func duringPrune(b *testing.B, store harness.Store) {
	s := startSignIns(b, store, "")
	s.fill("replies", manyRows, harness.ExpiredReply)
	db := s.OpenSQL()
	s.report(func() {
		for harness.Count(b, db, "(SELECT 1 FROM replies WHERE expires_at > 0 ORDER BY expires_at DESC LIMIT 1) one") > 0 {
			time.Sleep(time.Second)
		}
	})
}

func duringScans(b *testing.B, store harness.Store) {
	s := startSignIns(b, store, "")
	entry := harness.AuditEntry("other")
	// Half of the entries have the actor, the other half the call, and none has both.
	entry["actor"], entry["call_path"] = "CONCAT('user:', n % 2)", "CONCAT('call/', n % 2)"
	s.fill("audit", manyRows, entry)
	admin := s.Admin()
	s.report(func() {
		inParallel(b, 8, loadTime, func(int) error { return admin.Post("audit/search", `{"actor": "user:0", "call": "call/1"}`).Err })
	})
}

func duringImport(b *testing.B, store harness.Store) {
	s := startSignIns(b, store, "")
	// A body may have 100,000 objects, and a user 1,000 resources.
	var rows []string
	for user := range 99 {
		var resources []string
		for i := range 1000 {
			resources = append(resources, fmt.Sprintf(`{"type": "email", "name": "box%d.%d@example.org"}`, user, i))
		}
		rows = append(rows, fmt.Sprintf(`{"user": {"name": %q, "resources": [%s]}}`, userName(user), strings.Join(resources, ",")))
	}
	body, admin := `{"rows": [`+strings.Join(rows, ",")+`]}`, s.Admin()
	s.report(func() {
		response := admin.Post("user/import", body)
		harness.Check(b, response.Err)
		harness.Equal(b, "users created", strings.Count(string(response.Body), `"created"`), len(rows))
	})
}

func duringBacklog(b *testing.B, store harness.Store) {
	var open atomic.Bool
	var delivered atomic.Int64
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if open.Load() {
			delivered.Add(1)
		} else {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	b.Cleanup(receiver.Close)
	s := startSignIns(b, store, fmt.Sprintf("webhooks: [{name: hook, url: %q, secret: whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=}]", receiver.URL))
	s.fill("jobs", 200_000, harness.WaitingWebhook("hook"))
	open.Store(true)
	harness.Eventually(b, func() error {
		if delivered.Load() == 0 {
			return errors.New("the first delivery still backs off")
		}
		return nil
	})
	s.report(func() { time.Sleep(loadTime) })
	b.ReportMetric(float64(delivered.Load())/loadTime.Seconds(), "deliveries/s")
}

package webhooks_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"accountserver/api"
	"accountserver/daemon/config"
	"accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const secret = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="

// receiver keeps the events whose signature is good, unless it is told to redirect.
type receiver struct {
	*httptest.Server
	redirectTo atomic.Pointer[string]
	mutex      sync.Mutex
	seen, raw  []string
}

func newReceiver(t *testing.T) *receiver {
	verifier, err := standardwebhooks.NewWebhook(secret)
	harness.Check(t, err)
	r := &receiver{}
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if to := r.redirectTo.Load(); to != nil {
			http.Redirect(w, request, *to, http.StatusTemporaryRedirect)
			return
		}
		body, _ := io.ReadAll(request.Body)
		var message struct{ Data api.Event }
		if verifier.Verify(body, request.Header) != nil || json.Unmarshal(body, &message) != nil {
			t.Errorf("a message that does not verify: %s", body)
		}
		r.mutex.Lock()
		defer r.mutex.Unlock()
		r.seen, r.raw = append(r.seen, message.Data.Type+" "+message.Data.Username), append(r.raw, string(body))
	}))
	t.Cleanup(r.Close)
	return r
}

// await returns the bodies. A delivery may come twice, but never out of order.
func (r *receiver) await(t *testing.T, want ...string) string {
	t.Helper()
	var raw string
	harness.Eventually(t, func() error {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		if raw = strings.Join(r.raw, "\n"); !slices.Equal(slices.Compact(slices.Clone(r.seen)), want) {
			return fmt.Errorf("got %q, want %q", r.seen, want)
		}
		return nil
	})
	return raw
}

func TestEventsArriveSignedAndInOrderDespiteFailures(t *testing.T) {
	harness.EachStore(t, func(t *testing.T, store harness.Store) {
		failing, deletions, elsewhere := newReceiver(t), newReceiver(t), newReceiver(t)
		failing.redirectTo.Store(&elsewhere.URL)
		s := harness.Start(t, harness.Options{Store: store, Config: fmt.Sprintf(`webhooks:
- {name: all, url: "%s/?token=hunter2", secret: %s, types: [user.create, user.disable, user.delete]}
- {name: deletions, url: %q, secret: %[2]s, types: ["user.del*"]}`, failing.URL, secret, deletions.URL)})
		admin := s.Admin()
		made := harness.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira", FirstName: "Miranda"}, GeneratePassword: true})
		harness.CreateUser(t, admin.With(api.Options{DryRun: true}), api.NewUser{Name: "nobody"})
		harness.Must(t, admin, api.UserDisable, api.UserRequest{Username: "mira"})
		harness.Must(t, admin, api.UserDelete, api.UserRequest{Username: "mira"})

		deletions.await(t, "user.delete mira")
		harness.Eventually(t, func() error {
			waiting := harness.Must(t, admin, api.JobList, api.JobListRequest{Kind: "webhook"}).Jobs
			if len(waiting) != 3 || !strings.Contains(waiting[0].LastError, "307") {
				return fmt.Errorf("the outbox holds %+v", waiting)
			}
			return nil
		})
		s.Restart()
		failing.redirectTo.Store(nil)
		s.Advance(time.Hour)
		bodies := failing.await(t, "user.create mira", "user.disable mira", "user.delete mira")
		elsewhere.await(t)
		harness.Lacks(t, bodies, made.Password, "Miranda")
		harness.Lacks(t, s.Log()+s.Dump(), "hunter2", secret[6:])
	})
}

func TestAnEndpointGetsOnlyItsTenantsAndShards(t *testing.T) {
	t.Parallel()
	byTenant, byShard := newReceiver(t), newReceiver(t)
	admin := harness.Start(t, harness.Options{Config: fmt.Sprintf(`webhooks:
- {name: tenant, url: %q, secret: %s, types: [user.create], tenants: [Acme]}
- {name: shard, url: %q, secret: %[2]s, shards: [north]}`, byTenant.URL, secret, byShard.URL)}).Admin()
	harness.CreateTenant(t, admin, "Acme")
	harness.CreateUser(t, admin, api.NewUser{Name: "neither"})
	harness.CreateUser(t, admin, api.NewUser{Name: "mira", Tenant: "Acme"})
	harness.CreateUser(t, admin, api.NewUser{Name: "noor", Shard: "north"})
	harness.CreateUser(t, admin, api.NewUser{Name: "both", Tenant: "Acme", Shard: "north"})
	byTenant.await(t, "user.create mira", "user.create both")
	byShard.await(t, "user.create noor", "user.create both")
}

func TestAFaultyWebhookIsNamedWithoutItsSecret(t *testing.T) {
	_, err := config.Parse([]byte("webhooks:\n- {name: a, url: ftp://x, secret: hunter2, types: ['*.delete']}\n- {name: a, url: 'https://x', secret: "+secret+"}"), t.TempDir())
	harness.Contains(t, fmt.Sprint(err), "url: must be an http", "secret: must be whsec_", "earlier webhook", "types: may have * only")
	harness.Lacks(t, fmt.Sprint(err), "hunter2")
}

func TestAnEndpointAsksForAPauseAndThenForAnEnd(t *testing.T) {
	t.Parallel()
	receiving := newReceiver(t)
	var status, posts atomic.Int64
	status.Store(http.StatusTooManyRequests)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if posts.Add(1); status.Load() == http.StatusOK {
			receiving.Config.Handler.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Retry-After", time.Now().Add(50*time.Minute).UTC().Format(http.TimeFormat))
		w.WriteHeader(int(status.Load()))
	}))
	t.Cleanup(front.Close)
	s := harness.Start(t, harness.Options{Config: fmt.Sprintf("webhooks: [{name: all, url: %q, secret: %s, types: [user.create]}]", front.URL, secret)})
	admin := s.Admin()
	await := func(done func(jobs []api.Job) bool) (jobs []api.Job) {
		t.Helper()
		harness.Eventually(t, func() error {
			if jobs = harness.Must(t, admin, api.JobList, api.JobListRequest{Kind: "webhook"}).Jobs; !done(jobs) {
				return fmt.Errorf("the outbox holds %+v", jobs)
			}
			return nil
		})
		return jobs
	}
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	await(func(jobs []api.Job) bool { return jobs[0].RunAt.After(s.Now().Add(30 * time.Minute)) })

	status.Store(http.StatusGone)
	s.Advance(time.Hour)
	gone := await(func(jobs []api.Job) bool { return jobs[0].Status == "failed" })[0]
	harness.CreateUser(t, admin, api.NewUser{Name: "noor"})
	await(func(jobs []api.Job) bool { return jobs[1].RunAt.After(jobs[1].CreatedAt) })
	harness.Equal(t, "posts", posts.Load(), 2)

	status.Store(http.StatusOK)
	harness.Must(t, admin, api.JobRetry, api.JobRequest{JobID: gone.ID})
	s.Advance(time.Hour)
	receiving.await(t, "user.create mira", "user.create noor")
}

func TestAReloadAddsAndRemovesEndpoints(t *testing.T) {
	t.Parallel()
	first, second := newReceiver(t), newReceiver(t)
	s := harness.Start(t, harness.Options{})
	harness.CreateUser(t, s.Admin(), api.NewUser{Name: "unheard"})
	for i, to := range []*receiver{first, second} {
		s.Reload(fmt.Sprintf("webhooks: [{name: hook%d, url: %q, secret: %s, types: [user.create]}]", i, to.URL, secret))
		harness.CreateUser(t, s.Admin(), api.NewUser{Name: fmt.Sprint("user", i)})
		to.await(t, fmt.Sprint("user.create user", i))
	}
	first.await(t, "user.create user0")
}

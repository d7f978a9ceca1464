package replication

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func TestForwarding(t *testing.T) {
	t.Parallel()
	store := sqliteFile(t)
	c := newCluster(t, store, store).start()
	leader, follower := c.nodes[0], c.nodes[1]
	admin := follower.admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	harness.CreateUser(t, admin, api.NewUser{Name: "noor"})

	t.Run("the audit log has the real caller and request", func(t *testing.T) {
		_, response := harness.Exchange(follower.as(follower.Ticket("root", harness.AdminGroup)), api.UserDisable, api.UserRequest{Username: "noor"})
		harness.Check(t, response.Err)
		entry := auditOf(t, leader.admin(), "noor", "user/disable")[0]
		harness.Equal(t, "the entry", []string{entry.Actor, entry.RequestID}, []string{"user:root", response.Header.Get(api.HeaderRequestID)})
		body := fmt.Sprintf(`{"username": "noor", "sso": %q}`, follower.Ticket("other", harness.AdminGroup))
		harness.Check(t, follower.as("").Post("user/enable", body).Err)
		harness.Equal(t, "the actor of a ticket in the body", auditOf(t, admin, "noor", "user/enable")[0].Actor, "user:other")
	})

	t.Run("a refusal is the leader's", func(t *testing.T) {
		for _, bearer := range []string{leader.AdminKey(), leader.Ticket("mira"), "acsk_unknown", ""} {
			const body = `{"user": {"name": "", "lang": 7}}`
			direct, forwarded := leader.as(bearer).Post("user/create", body), follower.as(bearer).Post("user/create", body)
			var want, got *accountserver.Error
			if !errors.As(direct.Err, &want) || !errors.As(forwarded.Err, &got) {
				t.Fatalf("got %v and %v, want two refusals", direct.Err, forwarded.Err)
			}
			harness.Equal(t, "the request id", got.RequestID, forwarded.Header.Get(api.HeaderRequestID))
			want.RequestID = got.RequestID
			harness.Equal(t, "the error", *got, *want)
			harness.Equal(t, "the status", forwarded.Status, direct.Status)
		}
	})

	t.Run("an idempotency key holds across nodes", func(t *testing.T) {
		const body = `{"user": {"name": "once"}, "generate_password": true}`
		first := leader.admin().WithHeader(api.HeaderIdempotencyKey, "k\xff").Post("user/create", body)
		again := admin.WithHeader(api.HeaderIdempotencyKey, "k\xff").Post("user/create", body)
		harness.Check(t, again.Err)
		harness.Equal(t, "the reply", string(again.Body), string(first.Body))
		harness.Equal(t, "the revision", again.Header.Get(api.HeaderRevision), first.Header.Get(api.HeaderRevision))
	})

	t.Run("a client cannot call as a node", func(t *testing.T) {
		withNodeCertificate := leader.admin().WithCertificate(t, follower.certificate.TLS)
		for _, path := range []string{"forward", "identify", "errands", "notice", "position", "fetch"} {
			for _, proof := range []string{"", "a.b.c.d"} {
				response := withNodeCertificate.WithHeader("Account-Peer-Proof", proof).Post("internal/"+path, "{}")
				harness.Equal(t, path, response.Status, http.StatusForbidden)
			}
		}
	})

	t.Run("without notices, a follower reads its own writes and a given revision", func(t *testing.T) {
		follower.downlink.Cut()
		defer follower.downlink.Heal()
		for i := range 3 {
			follower.awaitCached(admin, "mira")
			rename(t, admin, "mira", fmt.Sprint("own ", i))
			harness.Equal(t, "its own write", nameOf(t, admin, "mira"), fmt.Sprint("own ", i))
			revision := rename(t, leader.admin(), "mira", fmt.Sprint("other ", i))
			forwarded := follower.metric("forwarded_total")
			harness.Equal(t, "another's write", nameOf(t, admin.WithHeader(api.HeaderMinRevision, revision), "mira"), fmt.Sprint("other ", i))
			harness.Equal(t, "forwarded calls", follower.metric("forwarded_total"), forwarded)
		}
		harness.Refused(t, admin.WithHeader(api.HeaderMinRevision, "x"), api.UserGet, api.UserRequest{Username: "mira"}, accountserver.CodeInvalid)
		leader.awaitMetric(follower.asPeer("peer_reachable"), 0)
		leader.awaitMetricAbove(follower.asPeer("peer_dropped_invalidations_total"), 0)
		leader.awaitMetricAbove(follower.asPeer("peer_lag_revisions"), 0)
	})

	t.Run("a notice drops only what its write touched", func(t *testing.T) {
		round := 0
		// A stalled machine can make a notice late, which rightly drops everything.
		harness.Eventually(t, func() error {
			round++
			follower.awaitCached(admin, "mira")
			follower.awaitCached(admin, "noor")
			drops := follower.metric("cache_drops_total")
			rename(t, leader.admin(), "mira", fmt.Sprint(round))
			awaitName(t, admin, "mira", fmt.Sprint(round))
			hits := follower.metric(accountHits)
			harness.GetUser(t, admin, "noor")
			return expect("hits and drops", [2]float64{follower.metric(accountHits), follower.metric("cache_drops_total")}, [2]float64{hits + 1, drops})
		})
	})

	t.Run("a follower that is cut off reads, queues, and drops its cache", func(t *testing.T) {
		follower.awaitCached(admin, "noor")
		follower.cutOff()
		follower.awaitMetric("leader_reachable", 0)
		refusal := harness.Refused(t, admin, api.UserDisable, api.UserRequest{Username: "mira"}, accountserver.CodeUnavailable)
		harness.Contains(t, refusal.Message, "nothing was changed")
		check := api.AuthCheckRequest{Username: "noor", Password: harness.Password}
		harness.Must(t, admin, api.AuthCheck, check)
		harness.Refused(t, follower.as(follower.Ticket("mira")), api.UserGet, api.UserRequest{Username: "noor"}, accountserver.CodeForbidden)
		follower.awaitMetricAbove("errands_queued", 0)
		harness.Equal(t, "refusals in the audit log", len(auditOf(t, admin, "noor", "user/get")), 0)

		harness.Must(t, leader.admin(), api.UserDisable, api.UserRequest{Username: "noor"})
		harness.Eventually(t, func() error {
			_, err := harness.Try(admin, api.AuthCheck, check)
			return expect("refused", err != nil, true)
		})
		follower.heal()
		follower.awaitMetric("errands_queued", 0)
		harness.Equal(t, "refusals in the audit log", len(auditOf(t, admin, "noor", "user/get")), 1)
	})

	t.Run("a write to a leader that hangs ends, and is not sent again", func(t *testing.T) {
		rename(t, admin, "mira", "before")
		before := len(auditOf(t, admin, "mira", "user/update"))
		follower.uplink.Hang()
		harness.Refused(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", DisplayName: new("in doubt")}, accountserver.CodeUnavailable)
		follower.awaitMetric("leader_reachable", 0)
		harness.GetUser(t, admin, "mira")
		follower.heal()
		follower.awaitMetric("leader_reachable", 1)
		rename(t, admin, "mira", "after")
		if writes := len(auditOf(t, admin, "mira", "user/update")) - before; writes > 2 {
			t.Errorf("two requests made %d writes", writes)
		}
	})

	t.Run("a loop is an error", func(t *testing.T) {
		follower.follow(follower)
		follower.reload()
		refusal := harness.Refused(t, admin, api.UserDisable, api.UserRequest{Username: "mira"}, accountserver.CodeUnavailable)
		harness.Contains(t, refusal.Message, "loop")
	})
}

func TestFollowerBeforeItsLeader(t *testing.T) {
	t.Parallel()
	store := sqliteFile(t)
	c := newCluster(t, store, store)
	leader, follower := c.nodes[0], c.nodes[1]
	follower.Restart()
	if _, err := os.Stat(filepath.Join(follower.DataDir, "admin.key")); err == nil {
		t.Error("the follower made an administrator")
	}
	harness.Lacks(t, follower.Dump(), "secret_key_check", "principals:")
	root := follower.as(follower.Ticket("root", harness.AdminGroup))
	harness.Refused(t, root, api.UserGet, api.UserRequest{Username: "mira"}, accountserver.CodeUnavailable)

	leader.Restart()
	follower.awaitMetric("leader_reachable", 1)
	harness.CreateUser(t, follower.admin(), api.NewUser{Name: "mira"})
	leader.Stop()
	follower.Restart()
	harness.GetUser(t, follower.admin(), "mira")
}

func TestNodeWithAnotherSecretKey(t *testing.T) {
	t.Parallel()
	c := newCluster(t, sqliteFile(t), sqliteFile(t))
	leader, stranger := c.nodes[0], c.nodes[1]
	c.secretKey += ".other"
	stranger.follow(leader)
	leader.Restart()
	stranger.Restart()
	harness.Refused(t, stranger.admin(), api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira"}}, accountserver.CodeUnavailable)
	harness.Contains(t, stranger.Log(), "secret_key_file")
	harness.Refused(t, leader.admin(), api.UserGet, api.UserRequest{Username: "mira"}, accountserver.CodeNotFound)
}

package replication

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/daemon"
	"accountserver/integrationtest/harness"
)

func epochOf(revision string) string {
	epoch, _, _ := strings.Cut(revision, ".")
	return epoch
}

func TestFailover(t *testing.T) {
	t.Parallel()
	store := sqliteFile(t)
	c := newCluster(t, store, store).start()
	a, b := c.nodes[0], c.nodes[1]
	harness.CreateUser(t, a.admin(), api.NewUser{Name: "mira"})
	first := rename(t, b.admin(), "mira", "first")

	b.cutOff()
	b.awaitMetric("leader_reachable", 0)
	harness.Refused(t, b.as(b.Ticket("stranger")), api.UserGet, api.UserRequest{Username: "mira"}, accountserver.CodeForbidden)
	b.follow(nil)
	b.reload()
	b.heal()
	second := rename(t, b.admin(), "mira", "second")
	if epochOf(second) == epochOf(first) {
		t.Errorf("a promotion kept the epoch of %s", first)
	}
	b.awaitMetric("errands_queued", 0)
	harness.Equal(t, "the refusals that it had queued", len(auditOf(t, b.admin(), "mira", "user/get")), 1)

	// The old leader has not been told, and can no longer commit.
	refusal := harness.Refused(t, a.admin(), api.UserUpdate, api.UserUpdateRequest{Username: "mira", DisplayName: new("stale")}, accountserver.CodeUnavailable)
	harness.Contains(t, refusal.Message, "another node has taken the lead")
	a.awaitMetric("leading", 0)

	a.Stop()
	if started, err := daemon.Start(t.Context(), a.DaemonOptions()); err == nil {
		started.Stop()
		t.Fatal("the old leader started beside the new one")
	} else {
		harness.Contains(t, err.Error(), "another node was promoted")
	}

	// Once it has forgotten that, it leads beside the other, as two leaders on one database may.
	harness.Check(t, os.Remove(filepath.Join(a.DataDir, "last.revision")))
	a.Restart()
	var writers sync.WaitGroup
	for i := range 20 {
		admin := c.nodes[i%2].admin()
		writers.Go(func() {
			request := api.UserUpdateRequest{Username: "mira", Attributes: map[string]*string{fmt.Sprint("a", i): new("x")}}
			if _, err := harness.Try(admin, api.UserUpdate, request); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	last := rename(t, b.admin(), "mira", "both")
	harness.Equal(t, "attributes", len(harness.GetUser(t, a.admin().WithHeader(api.HeaderMinRevision, last), "mira").Attributes), 20)

	a.follow(b)
	a.reload()
	harness.Equal(t, "leading", []float64{a.metric("leading"), b.metric("leading")}, []float64{0, 1})
	harness.Equal(t, "the epoch", epochOf(rename(t, a.admin(), "mira", "third")), epochOf(second))
	a.awaitMetricAbove("forwarded_total", 0)
	harness.Equal(t, "a read with an earlier epoch's revision", nameOf(t, a.admin().WithHeader(api.HeaderMinRevision, first), "mira"), "third")

	b.Stop()
	a.follow(nil)
	a.Restart()
	fourth := rename(t, a.admin(), "mira", "fourth")
	if epochOf(fourth) == epochOf(second) {
		t.Errorf("a promotion by restart kept the epoch of %s", second)
	}
	a.Restart()
	harness.Equal(t, "the epoch after a plain restart", epochOf(rename(t, a.admin(), "mira", "fifth")), epochOf(fourth))
}

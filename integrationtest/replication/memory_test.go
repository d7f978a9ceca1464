//go:build !short

package replication

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/integrationtest/harness"
)

func (n *node) awaitFile(name string, holds func(text string) error) {
	n.cluster.t.Helper()
	harness.Eventually(n.cluster.t, func() error {
		text, err := os.ReadFile(filepath.Join(n.DataDir, name))
		if err != nil {
			return err
		}
		return holds(string(text))
	})
}

func TestARestartedFollowerRemembersWhatItsReplicaLacks(t *testing.T) {
	t.Parallel()
	db := startMariaDBPair(t)
	c := newCluster(t, fmt.Sprintf("sql: {driver: mysql, dsn: %q}", db.primaryDSN), fmt.Sprintf("sql: {driver: mysql, dsn: %q}", db.replicaDSN)).startBinaries()
	leader, follower := c.nodes[0], c.nodes[1]
	check := api.AuthCheckRequest{Username: "mira", Password: harness.Password}
	harness.CreateUser(t, leader.admin(), api.NewUser{Name: "mira"})
	db.catchUp()
	harness.Must(t, follower.admin(), api.AuthCheck, check)

	db.stall()
	_, disabled := harness.Exchange(leader.admin(), api.UserDisable, api.UserRequest{Username: "mira"})
	harness.Check(t, disabled.Err)
	follower.awaitFile("last.revision", func(text string) error { return covers(text, disabled.Header.Get(api.HeaderRevision)) })
	leader.Stop()
	follower.Process.Kill()
	follower.Process.Restart(t)
	harness.Refused(t, follower.admin(), api.AuthCheck, check, accountserver.CodeUnavailable)
	harness.Equal(t, "/readyz", follower.as("").Get("/readyz").Status, http.StatusServiceUnavailable)
	follower.awaitMetricAbove("store_lag_seconds", 0)

	db.resume()
	harness.Eventually(t, func() error { return follower.as("").Get("/readyz").Err })
	harness.GetUser(t, follower.admin(), "mira")
	if _, err := harness.Try(follower.admin(), api.AuthCheck, check); err == nil {
		t.Error("the disabled user was accepted")
	}
}

func covers(memory, revision string) error {
	var saved struct{ Revision backend.Revision }
	wanted, err := backend.ParseRevision(revision)
	return errors.Join(err, json.Unmarshal([]byte(memory), &saved), expect("it is saved", saved.Revision.Covers(wanted), true))
}

func TestQueuedWritesOutlastAFollowersRestart(t *testing.T) {
	t.Parallel()
	store := sqliteFile(t)
	c := newCluster(t, store, store).startBinaries()
	leader, follower := c.nodes[0], c.nodes[1]
	harness.CreateUser(t, leader.admin(), api.NewUser{Name: "mira"})
	follower.cutOff()
	follower.awaitMetric("leader_reachable", 0)
	refuse := func() {
		harness.Refused(t, follower.as(follower.Ticket("stranger")), api.UserGet, api.UserRequest{Username: "mira"}, accountserver.CodeForbidden)
	}
	refuse()
	follower.awaitFile("deferred.queue", func(text string) error { return expect("it is in the clear", strings.Contains(text, "refusal"), false) })
	follower.Process.Kill()
	follower.Process.Restart(t)
	refuse()
	follower.Process.Restart(t)

	follower.heal()
	follower.awaitMetric("errands_queued", 0)
	follower.Process.Restart(t)
	harness.Equal(t, "queued after one more restart", follower.metric("errands_queued"), 0)
	harness.Equal(t, "refusals", len(auditOf(t, leader.admin(), "mira", "user/get")), 2)
}

//go:build !short

package replication

import (
	"fmt"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// TestStalledDirectoryReplica has a follower on a syncrepl consumer.
func TestStalledDirectoryReplica(t *testing.T) {
	t.Parallel()
	provider := servers.StartSlapd(t, "moduleload syncprov", "overlay syncprov")
	base, syncLink := provider.NewBase(t), servers.NewProxy(t, provider.Addr)
	consumer := servers.StartSlapd(t, fmt.Sprintf(
		`syncrepl rid=1 provider=ldap://%s searchbase=%q type=refreshAndPersist retry="1 +" bindmethod=simple binddn=%q credentials=%s`,
		syncLink.Addr, base, servers.SlapdAdmin, servers.SlapdPassword))
	harness.Eventually(t, func() error {
		_, err := consumer.Admin(t).Compare("ou=People,"+base, "ou", "People")
		return err
	})
	c := newCluster(t, harness.LDAPConfig(provider.URI, base), harness.LDAPConfig(consumer.URI, base)).start()
	leader, follower := c.nodes[0], c.nodes[1]
	admin := leader.admin()
	root := func() *harness.Caller { return follower.as(follower.Ticket("root", harness.AdminGroup)) }
	check := api.AuthCheckRequest{Username: "mira", Password: harness.Password}
	awaitLag := func() {
		t.Helper()
		follower.awaitMetricAbove("store_lag_seconds", follower.metric("store_lag_seconds")+2.5)
	}
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	follower.awaitCached(root(), "mira")

	// The notice is lost, and the follower comes back before its replica does.
	dropped := follower.asPeer("peer_dropped_invalidations_total")
	droppedBefore := leader.metric(dropped)
	syncLink.Cut()
	follower.cutOff()
	harness.Check(t, admin.Post("user/reset_password", `{"username": "mira"}`).Err)
	leader.awaitMetricAbove(dropped, droppedBefore)
	follower.heal()
	awaitLag()
	harness.Refused(t, root(), api.AuthCheck, check, accountserver.CodeLoginFailed)

	// Time does not make up for it, nor do later writes whose users are not found.
	harness.CreateUser(t, follower.admin(), api.NewUser{Name: "noor"})
	harness.CreateUser(t, follower.admin(), api.NewUser{Name: "brief"})
	harness.Must(t, follower.admin(), api.UserDelete, api.UserRequest{Username: "brief"})
	follower.Advance(2 * time.Minute)
	awaitLag()
	harness.Refused(t, root(), api.AuthCheck, check, accountserver.CodeLoginFailed)
	follower.cutOff()
	harness.Refused(t, root(), api.AuthCheck, check, accountserver.CodeUnavailable)

	// A restart does not make it forget.
	follower.Restart()
	harness.Refused(t, root(), api.AuthCheck, check, accountserver.CodeUnavailable)

	// The replica never gets a user that another program has removed meanwhile.
	harness.Check(t, provider.Admin(t).Del(goldap.NewDelRequest("uid=noor,ou=People,"+base, nil)))
	follower.heal()
	syncLink.Heal()
	follower.awaitMetric("store_lag_seconds", 0)
	follower.awaitCached(root(), "mira")
	harness.Refused(t, root(), api.AuthCheck, check, accountserver.CodeLoginFailed)
}

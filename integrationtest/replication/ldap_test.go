//go:build !short

package replication

import (
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// TestSlapd has a follower with no SQL database in common, and one with the leader's.
func TestSlapd(t *testing.T) {
	t.Parallel()
	directory, shared := harness.LDAP.Config(t), sqliteFile(t)
	c := newCluster(t, directory+shared, directory, directory+shared).startBinaries()
	leader, apart, sharing := c.nodes[0], c.nodes[1], c.nodes[2]
	root, mira := apart.as(apart.Ticket("root", harness.AdminGroup)), apart.as(apart.Ticket("mira"))
	getNoor := api.UserRequest{Username: "noor"}
	harness.CreateUser(t, apart.admin(), api.NewUser{Name: "mira"})
	harness.CreateUser(t, apart.admin(), api.NewUser{Name: "noor"})

	apart.awaitCached(root, "mira")
	rename(t, leader.admin(), "mira", "told")
	awaitName(t, root, "mira", "told")
	rename(t, root, "mira", "own")
	harness.Equal(t, "its own write", nameOf(t, root, "mira"), "own")
	harness.Equal(t, "the leader's audit log", len(auditOf(t, root, "mira", "user/update")), 2)
	harness.Refused(t, mira, api.UserGet, getNoor, accountserver.CodeForbidden)
	harness.Check(t, leader.admin().Post("permission/grant", `{"permission": "user.read", "username": "mira"}`).Err)
	harness.GetUser(t, mira, "noor")

	apart.awaitCached(root, "mira")
	apart.cutOff()
	rename(t, leader.admin(), "mira", "untold")
	awaitName(t, root, "mira", "untold")
	apart.heal()

	// Neither follower has heard from the leader since it started.
	leader.Process.Kill()
	apart.Process.Restart(t)
	sharing.Process.Restart(t)
	harness.GetUser(t, mira, "mira")
	harness.Must(t, root, api.AuthCheck, api.AuthCheckRequest{Username: "noor", Password: harness.Password})
	harness.Equal(t, "users", len(harness.Must(t, root, api.UserSearch, api.UserSearchRequest{}).Users), 2)
	harness.Refused(t, root, api.UserGet, api.UserRequest{Username: "nobody"}, accountserver.CodeNotFound)
	harness.Refused(t, mira, api.UserGet, getNoor, accountserver.CodeUnavailable)
	harness.Refused(t, apart.admin(), api.UserGet, getNoor, accountserver.CodeUnavailable)
	harness.Refused(t, root, api.AuditSearch, api.AuditSearchRequest{}, accountserver.CodeUnavailable)
	harness.Check(t, root.Get("/readyz").Err)
	harness.GetUser(t, sharing.admin(), "noor")
	leader.Process.Restart(t)

	checkUnderFaults(t, c)
}

package replication

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// The follower's database is a copy that gets no later write. No right changes meanwhile,
// since the follower would then refuse the caller, and never look at what is asked for.
func TestAFollowerThatLagsAdmitsNobodyByWhatItLacks(t *testing.T) {
	t.Parallel()
	const base = "dc=example,dc=org"
	frozen, addr := filepath.Join(t.TempDir(), "frozen.db"), fmt.Sprint("127.0.0.1:", servers.FreePort(t))
	c := newCluster(t, sqliteFile(t), fmt.Sprintf("sql: {dsn: %q}\nldap_server: {addr: %q, base_dn: %q}\n", frozen, addr, base))
	leader, follower := c.nodes[0], c.nodes[1]
	leader.Restart()
	admin := leader.admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	harness.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff"})
	harness.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: "mira"})
	harness.Grant(t, admin, api.AccessSubject{Group: "staff"}, "", accountserver.PermissionUserRead)
	signIn := func(username string) api.SessionTokenRequest {
		login := api.AuthLoginRequest{LoginName: api.LoginName{Username: username}, Password: harness.Password}
		return api.SessionTokenRequest{Token: harness.Must(t, admin, api.AuthLogin, login).Token}
	}
	harness.CreateUser(t, admin, api.NewUser{Name: "omar"})
	ended := signIn("omar")
	principal := harness.Must(t, admin, api.CallerGet, api.Empty{}).Principal
	_, err := leader.OpenSQL().Exec("VACUUM INTO ?", frozen)
	harness.Check(t, err)
	follower.Restart()
	follower.awaitMetric("leader_reachable", 1)
	leader.awaitMetric(follower.asPeer("peer_reachable"), 1)

	conn, err := ldap.DialURL("ldap://" + addr)
	harness.Check(t, err)
	defer conn.Close()
	harness.Eventually(t, func() error { return conn.Bind("cn="+principal+",ou=services,"+base, leader.AdminKey()) })
	staffHasMira := func(want bool) error {
		found, err := conn.Search(ldap.NewSearchRequest("cn=staff,ou=groups,"+base, ldap.ScopeBaseObject, 0, 0, 0, false, "(objectClass=*)", nil, nil))
		if err != nil {
			return err
		}
		return expect("mira in staff", slices.Contains(found.Entries[0].GetAttributeValues("memberUid"), "mira"), want)
	}
	harness.Eventually(t, func() error { return staffHasMira(true) })
	newcomer := "/scim/v2/Users/" + harness.CreateUser(t, admin, api.NewUser{Name: "ines"}).ID
	begun := signIn("ines")
	harness.Must(t, admin, api.AuthLogout, ended)
	harness.Must(t, admin, api.GroupRemoveMember, api.GroupMemberRequest{Group: "staff", Username: "mira"})
	harness.Eventually(t, func() error { return staffHasMira(false) })
	harness.Equal(t, "the newcomer, by way of the leader", follower.admin().Get(newcomer).Status, 200)

	// The leader's notices still arrive, so the follower comes to know of every write.
	follower.uplink.Cut()
	unavailable := func(what string, err error) error {
		return expect(fmt.Sprintf("%s (%v) is unavailable", what, err), errors.Is(err, accountserver.CodeUnavailable), true)
	}
	harness.Eventually(t, func() error {
		here := follower.admin()
		_, checked := harness.Try(here, api.PermissionCheck, api.PermissionRequest{
			AccessSubject: api.AccessSubject{Username: "Mira"}, Permission: accountserver.PermissionUserRead,
		})
		_, gotEnded := harness.Try(here, api.SessionGet, ended)
		_, gotBegun := harness.Try(here, api.SessionGet, begun)
		return errors.Join(
			unavailable("the leaver's permission", checked), unavailable("the ended session", gotEnded), unavailable("the new session", gotBegun),
			expect("the group is unavailable over LDAP", ldap.IsErrorWithCode(staffHasMira(false), ldap.LDAPResultUnavailable), true),
			expect("the newcomer over SCIM", here.Get(newcomer).Status, 503),
			expect("SCIM's users", here.Get("/scim/v2/Users").Status, 503),
			expect("SCIM's groups", here.Get("/scim/v2/Groups").Status, 503),
		)
	})
}

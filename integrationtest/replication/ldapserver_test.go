package replication

import (
	"fmt"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestAFollowerServesLDAP(t *testing.T) {
	eachFollower(t, func(t *testing.T, leader, follower *node) {
		const base, mira = "dc=example,dc=org", "uid=mira,ou=people,dc=example,dc=org"
		addr := fmt.Sprint("127.0.0.1:", servers.FreePort(t))
		follower.store += fmt.Sprintf("ldap_server: {addr: %q, base_dn: %q, attributes: {title: job}}\n", addr, base)
		follower.follow(leader)
		follower.Restart()
		follower.awaitMetric("leader_reachable", 1)
		harness.Must(t, leader.admin(), api.UserUpdate, api.UserUpdateRequest{Username: "mira", Attributes: map[string]*string{"job": new("Pilot")}})
		conn, err := ldap.DialURL("ldap://" + addr)
		harness.Check(t, err)
		defer conn.Close()
		harness.Eventually(t, func() error { return conn.Bind(mira, harness.Password) })
		search := func() error {
			found, err := conn.Search(ldap.NewSearchRequest(base, ldap.ScopeWholeSubtree, 0, 0, 0, false, "(&(uid=mira)(title=pilot))", nil, nil))
			if err != nil {
				return err
			}
			return expect("the entries", len(found.Entries), 1)
		}
		harness.Eventually(t, search)
		_, err = conn.PasswordModify(ldap.NewPasswordModifyRequest("", "", "violet harbour 83"))
		harness.Check(t, err)
		harness.Check(t, search())
		harness.Must(t, leader.admin(), api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira"})
		harness.Eventually(t, func() error {
			return expect("refused", ldap.IsErrorWithCode(search(), ldap.LDAPResultInsufficientAccessRights), true)
		})
	})
}

//go:build !short

package federation_test

import (
	"fmt"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// A directory gives only the attributes that it is asked for.
func TestADirectoryIsAskedForTheClaimsOfLinkAndSync(t *testing.T) {
	t.Parallel()
	slapd := servers.SharedSlapd(t)
	base, conn := slapd.NewBase(t), slapd.Admin(t)
	entry := ldap.NewAddRequest("uid=edda,"+base, nil)
	for name, value := range map[string]string{
		"objectClass": "inetOrgPerson", "uid": "edda", "cn": "Edda Moe", "sn": "Moe", "employeeNumber": "77", "employeeType": "clerk", "userPassword": h.Password,
	} {
		entry.Attribute(name, []string{value})
	}
	h.Check(t, conn.Add(entry))
	s := h.Start(t, h.Options{Config: fmt.Sprintf(`
identity_providers:
  - name: office
    ldap: {uri: %q, base_dn: %q, bind_dn: %q, bind_pw: %q}
    link: {attributes: {number: employeeNumber}}
    sync: {fields: [last_name], groups_claim: employeeType, groups: {clerks: [clerk]}}
`, slapd.URI, base, servers.SlapdService, servers.SlapdPassword)})
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "e.moe", Attributes: map[string]string{"number": "77"}})
	h.Must(t, s.Admin(), api.GroupCreate, api.GroupCreateRequest{Name: "clerks"})
	user := h.Must(t, s.Principal("", accountserver.PermissionAuthLogin), api.AuthLDAPLogin,
		api.AuthLDAPLoginRequest{FederatedLogin: api.FederatedLogin{Provider: "office"}, Login: "edda", Password: h.Password}).User
	h.Equal(t, "the user", []string{user.Name, user.LastName}, []string{"e.moe", "Moe"})
	h.Equal(t, "the groups", len(h.Must(t, s.Admin(), api.GroupList, api.GroupListRequest{Username: "e.moe"}).Groups), 1)
}

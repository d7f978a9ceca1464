//go:build !short

package federation_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestOutsideDirectory(t *testing.T) {
	t.Parallel()
	const password = "Blüte€ 19 ok"
	slapd := servers.StartSlapd(t)
	base, conn := slapd.NewBase(t), slapd.Admin(t)
	add := func(uid string) {
		entry := ldap.NewAddRequest("uid="+uid+","+base, nil)
		for name, value := range map[string]string{
			"objectClass": "inetOrgPerson", "uid": uid, "cn": "Dora Lind", "sn": "Lind", "mail": uid + "@office.example", "userPassword": password,
		} {
			entry.Attribute(name, []string{value})
		}
		h.Check(t, conn.Add(entry))
	}
	add("dora")
	s := h.Start(t, h.Options{Config: fmt.Sprintf("identity_providers: [{name: office, ldap: {uri: %q, base_dn: %q, bind_dn: %q, bind_pw: %q}}]",
		slapd.URI, base, servers.SlapdService, servers.SlapdPassword)})
	panel := s.Principal("", accountserver.PermissionAuthLogin)
	as := func(login, password string) api.AuthLDAPLoginRequest {
		return api.AuthLDAPLoginRequest{FederatedLogin: api.FederatedLogin{Provider: "office"}, Login: login, Password: password}
	}
	for _, wrong := range []api.AuthLDAPLoginRequest{as("dora", "wrong"), as("dora", ""), as("d*", password), as("nobody", password)} {
		h.Refused(t, panel, api.AuthLDAPLogin, wrong, loginFailed)
	}
	user := h.Must(t, panel, api.AuthLDAPLogin, as("DORA ", password)).User
	h.Equal(t, "fields", []string{user.Name, user.Email, user.DisplayName}, []string{"dora", "dora@office.example", "Dora Lind"})
	h.Lacks(t, s.Log()+s.Dump(), password)

	h.Eventually(t, func() error {
		if _, err := h.Try(panel, api.AuthLDAPLogin, as("Dora", "wrong")); !errors.Is(err, accountserver.CodeThrottled) {
			return fmt.Errorf("guesses are not throttled: %w", err)
		}
		return nil
	})
	s.Advance(time.Hour)
	h.Equal(t, "the second sign-in", h.Must(t, panel, api.AuthLDAPLogin, as("dora", password)).User.ID, user.ID)
	wantLogins(t, s, "dora", "ldap", "ldap")

	// A new person under an old login inherits nothing.
	h.Check(t, conn.Del(ldap.NewDelRequest("uid=dora,"+base, nil)))
	add("dora")
	h.Refused(t, panel, api.AuthLDAPLogin, as("dora", password), conflict)

	local := h.CreateUser(t, s.Admin(), api.NewUser{Name: "d.lind"})
	h.Must(t, s.User("d.lind"), api.IdentityLinkOwn, api.IdentityLinkOwnRequest{
		Proof: api.Proof{Username: "d.lind", CurPassword: h.Password}, Provider: "office", Login: "dora", Password: password,
	})
	h.Equal(t, "once linked", h.Must(t, panel, api.AuthLDAPLogin, as("dora", password)).User.ID, local.ID)

	slapd.Kill()
	h.Refused(t, panel, api.AuthLDAPLogin, as("dora", password), unavailable)
}

//go:build !short

package ldap_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const (
	idaDN       = "uid=ida,ou=People," + servers.SlapdSuffix
	idaPassword = "amber lantern 71"
)

// withIda starts a server on a directory that has one user, with an {SSHA} hash.
func withIda(t *testing.T, slapd *servers.Slapd) *h.Server {
	t.Helper()
	entry := goldap.NewAddRequest(idaDN, nil)
	for attribute, value := range map[string]string{"objectClass": "inetOrgPerson", "cn": "Ida", "sn": "Berg", "userPassword": idaPassword} {
		entry.Attribute(attribute, []string{value})
	}
	h.Check(t, slapd.Admin(t).Add(entry))
	return h.Start(t, h.Options{Config: h.LDAPConfig(slapd.URI, servers.SlapdSuffix) + "cache: {enabled: false}"})
}

func set(t *testing.T, slapd *servers.Slapd, dn, attribute string, values ...string) {
	t.Helper()
	request := goldap.NewModifyRequest(dn, nil)
	request.Replace(attribute, values)
	h.Check(t, slapd.Admin(t).Modify(request))
}

func TestAnUpgradeNeverBreaksBinds(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		policy          servers.SlapdPolicy
		scheme, warning string
	}{
		"as the docs ask": {servers.SlapdPolicy{Rules: servers.StrictPolicy, Manage: true}, "{ARGON2}", ""},
		"no argon2":       {servers.SlapdPolicy{NoArgon2: true}, "{SSHA}", "cannot verify the configured hash"},
		"no manage":       {servers.SlapdPolicy{Rules: []string{"pwdMinAge: 86400"}}, "{SSHA}", "Password is too young to change"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			slapd := c.policy.Start(t)
			s := withIda(t, slapd)
			h.Contains(t, s.Log(), c.warning)
			h.Must(t, s.Admin(), api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "ida"}, Password: idaPassword})
			h.Must(t, s.Admin(), api.AuthCheck, api.AuthCheckRequest{Username: "ida", Password: idaPassword})
			h.Check(t, slapd.Bind(idaDN, idaPassword))
			found, err := slapd.Admin(t).Search(goldap.NewSearchRequest("ou=People,"+servers.SlapdSuffix, goldap.ScopeSingleLevel, 0, 0, 0, false,
				"(objectClass=*)", []string{"userPassword", "pwdReset"}, nil))
			h.Check(t, err)
			h.Equal(t, "entries", len(found.Entries), 1)
			h.Contains(t, found.Entries[0].GetAttributeValue("userPassword"), c.scheme)
			h.Equal(t, "pwdReset", found.Entries[0].GetAttributeValue("pwdReset"), "")

			// A new password works here even if the directory cannot verify it.
			if c.policy.NoArgon2 {
				h.Must(t, s.Admin(), api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira"}, Password: idaPassword})
				h.Must(t, s.Admin(), api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: idaPassword})
			}
		})
	}
}

func TestAPolicyThatRefuses(t *testing.T) {
	t.Parallel()
	slapd := servers.SlapdPolicy{Rules: []string{"pwdMinLength: 8"}}.Start(t)
	s := withIda(t, slapd)
	admin, ida := s.Admin(), api.UserRequest{Username: "ida"}
	// The policy tightens after the start, so the upgrade is tried, and refused.
	set(t, slapd, servers.SlapdPolicyDN, "pwdCheckQuality", "2")
	h.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "ida"}, Password: idaPassword})

	refusal := h.Refused(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira"}, Password: idaPassword}, accountserver.CodeConflict)
	h.Equal(t, "message", refusal.Message, "the directory refused the change to mira: Password fails quality checking policy")
	h.Must(t, admin, api.UserDisable, ida)
	h.Equal(t, "binds when disabled", slapd.Bind(idaDN, idaPassword) == nil, false)
	h.Must(t, admin, api.UserEnable, ida)
	h.Check(t, slapd.Bind(idaDN, idaPassword))
	h.Must(t, admin, api.UserDelete, ida)
}

func TestAStuckEntryIsReported(t *testing.T) {
	t.Parallel()
	// Nobody but the root DN may remove the entry below ida's, and so hers cannot go.
	slapd := servers.SlapdPolicy{Access: `access to dn.regex="^cn=theirs," by users read`}.Start(t)
	s := withIda(t, slapd)
	below := goldap.NewAddRequest("cn=theirs,"+idaDN, nil)
	below.Attribute("objectClass", []string{"device"})
	h.Check(t, slapd.Admin(t).Add(below))
	h.Must(t, s.Admin(), api.UserDelete, api.UserRequest{Username: "ida"})

	ready := s.Admin().Get("/readyz")
	h.Equal(t, "status", ready.Status, http.StatusOK)
	h.Contains(t, string(ready.Body), "degraded", "cannot be undone: 1")
	h.Contains(t, string(s.Admin().Get("/metrics").Body), "accountserver_ldap_stuck_entries 1")
	report, err := daemon.Verify(t.Context(), s.DaemonOptions())
	h.Check(t, err)
	h.Contains(t, strings.Join(report.Faults, "\n"), idaDN)
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})

	h.Check(t, slapd.Admin(t).Del(goldap.NewDelRequest(below.DN, nil)))
	h.Eventually(t, func() error {
		if body := string(s.Admin().Get("/readyz").Body); strings.TrimSpace(body) != "ok" {
			return fmt.Errorf("/readyz says %s", body)
		}
		return nil
	})
}

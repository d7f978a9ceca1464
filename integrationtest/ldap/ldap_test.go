//go:build !short

package ldap_test

import (
	"fmt"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	"accountserver/daemon"
	"accountserver/daemon/config"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { h.Main(m) }

func TestBindsAdoptionAndOutage(t *testing.T) {
	t.Parallel()
	const password = "Blüte€ 19 ok"
	slapd := servers.StartSlapd(t)
	s := h.Start(t, h.Options{Config: h.LDAPConfig(slapd.URI, servers.SlapdSuffix) + "cache: {enabled: false}"})
	admin, mira := s.Admin(), api.UserRequest{Username: "mira"}
	binds := func(name string) bool {
		return slapd.Bind("uid="+name+",ou=People,"+servers.SlapdSuffix, password) == nil
	}

	h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira"}, Password: password})
	h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: password})
	h.Equal(t, "binds when new", binds("mira"), true)
	h.Must(t, admin, api.UserDisable, mira)
	h.Equal(t, "binds when disabled", binds("mira"), false)
	h.Must(t, admin, api.UserEnable, mira)
	h.Equal(t, "binds when enabled", binds("mira"), true)
	h.Lacks(t, s.Dump(), "\nusers: ", "ldap_journal: ")

	entry := goldap.NewAddRequest("uid=Ida,ou=People,"+servers.SlapdSuffix, nil)
	for attribute, value := range map[string]string{"objectClass": "inetOrgPerson", "cn": "Ida", "sn": "Berg", "userPassword": password} {
		entry.Attribute(attribute, []string{value})
	}
	h.Check(t, slapd.Admin(t).Add(entry))
	h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "ida", Password: "another password"}, accountserver.CodeLoginFailed)
	h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "ida", Password: password})
	h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "ida", Lang: new("fi")})
	h.Equal(t, "binds after a change", binds("ida"), true)

	lock := goldap.NewModifyRequest(entry.DN, nil)
	lock.Replace("shadowExpire", []string{"1"})
	h.Check(t, slapd.Admin(t).Modify(lock))
	h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "ida", Password: password}, accountserver.CodeLoginFailed)
	h.Contains(t, h.Refused(t, admin, api.UserEnable, api.UserRequest{Username: "ida"}, accountserver.CodeConflict).Message, "shadowExpire")

	slapd.Kill()
	s.Restart()
	admin = s.Admin()
	h.Refused(t, admin, api.UserGet, mira, accountserver.CodeUnavailable)
	h.Refused(t, admin, api.UserDelete, mira, accountserver.CodeUnavailable)
	h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: password}, accountserver.CodeUnavailable)
	slapd.Restart(t)
	h.GetUser(t, admin, "mira")
}

func TestEncryption(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	slapd, ldaps := servers.StartSlapdTLS(t, ca.Issue(t, "slapd"))
	for uri, startTLS := range map[string]bool{ldaps: false, slapd.URI: true} {
		trusting := func(ca *servers.CA) string {
			keys := fmt.Sprintf("{start_tls: %t, tls: {ca: %q}, ", startTLS, ca.File)
			return strings.Replace(h.LDAPConfig(uri, slapd.NewBase(t)), "{", keys, 1)
		}
		s := h.Start(t, h.Options{Config: trusting(ca)})
		h.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})

		s.Configure(trusting(servers.NewCA(t)))
		s.Restart()
		h.Refused(t, s.Admin(), api.UserGet, api.UserRequest{Username: "mira"}, accountserver.CodeUnavailable)
		h.Contains(t, s.Log(), "unknown authority")
	}
}

func TestBadSettings(t *testing.T) {
	t.Parallel()
	s := h.Prepare(t, h.Options{Config: "ldap: {uri: 'http://127.0.0.1', bind_dn: service, pool_size: 0}"})
	_, err := config.Load(s.ConfigFile)
	h.Contains(t, fmt.Sprint(err), "ldap.uri", "ldap.bind_dn", "ldap.bind_pw", "ldap.base_dn", "ldap.pool_size")

	s.Configure(h.LDAPConfig(servers.SharedSlapd(t).URI, "ou=none,"+servers.SlapdSuffix))
	_, err = daemon.Start(t.Context(), s.DaemonOptions())
	h.Contains(t, fmt.Sprint(err), "ou=People,ou=none,dc=example,dc=com is missing")
}

package serving_test

import (
	"bufio"
	"crypto/ed25519"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/daemon"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func settingsOf(t *testing.T, s *harness.Server) map[string]api.Setting {
	byKey := map[string]api.Setting{}
	for _, setting := range harness.Must(t, s.Admin(), api.SettingsGet, api.Empty{}).Settings {
		byKey[setting.Key] = setting
	}
	return byKey
}

func TestAReloadAppliesTheKeysOfEveryTopic(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Config: "available_domains: [example.org]"})
	admin := s.Admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "noor"})
	owner := s.User("noor")
	harness.GetUser(t, owner, "noor")

	otherKey, _, err := ed25519.GenerateKey(nil)
	harness.Check(t, err)
	s.WriteFile("other.key", string(otherKey))
	s.Reload(`
available_domains: [example.org]
default_mail_quota: 5000
expiry: {lifetime: 30d}
log: {level: DEBUG, format: json}
sso: {public_key: other.key, service: panel, domain: example.org}
identity_providers: [{name: campus, oidc: {issuer: "https://127.0.0.1:1", client_id: panel}}]`)

	user := harness.CreateUser(t, admin, api.NewUser{Name: "mira", Resources: []api.NewResource{{Type: accountserver.ResourceEmail, Name: "mira@example.org"}}})
	harness.Equal(t, "the quota", user.Resources[0].Email.QuotaLimit, 5000)
	harness.Equal(t, "an expiry", user.ExpiresAt.IsZero(), false)
	harness.Contains(t, string(admin.Post("auth/list_providers", "{}").Body), "campus")
	// The ticket was remembered under the key that is gone.
	harness.Refused(t, owner, api.UserGet, api.UserRequest{Username: "noor"}, accountserver.CodeUnauthenticated)
	harness.Contains(t, s.Log(), `"level":"DEBUG"`)
	harness.Contains(t, string(admin.Get("/metrics").Body), "accountserver_clock_in_doubt 0", `accountserver_requests_total{call="user/create",code="ok"} 2`)
}

func TestAReloadNamesTheKeysThatNeedARestart(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	s.Reload("sql: {dsn: hunter2.db}\nsecret_key_file: other.key\nname_hold: 3d")
	harness.Contains(t, s.Log(), "needs a restart", "[secret_key_file sql.dsn]")
	harness.Lacks(t, s.Log(), "hunter2")
	inForce := settingsOf(t, s)
	harness.Equal(t, "the key that was applied", inForce["name_hold"].Value, "3d")
	harness.Equal(t, "the key that was not", inForce["secret_key_file"].Value, "")

	s.Configure("name_hold: 4d\nhttp_server: {plain_http: true}")
	harness.Contains(t, fmt.Sprint(s.Daemon.Reload(s.DaemonOptions().Config)), daemon.ErrNotReloaded.Error())
	harness.Equal(t, "after a refusal", settingsOf(t, s)["name_hold"].Value, "3d")
}

func TestTheSettingsInForceHoldNoSecret(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Config: `
forbidden_passwords: [hunter2-old]
forbidden_usernames: [root, www]
webhooks: [{name: panel, url: "https://127.0.0.1:1/?token=hunter2", secret: whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=, types: [user.delete]}]`})
	harness.Lacks(t, string(s.Admin().Post("settings/get", "{}").Body), "hunter2", "whsec_")
	inForce := settingsOf(t, s)
	harness.Equal(t, "a secret", inForce["webhooks[0].secret"], api.Setting{Key: "webhooks[0].secret", Redacted: true})
	harness.Equal(t, "a list", inForce["forbidden_usernames"].Values, []string{"root", "www"})
	harness.Equal(t, "a default", inForce["log.format"].Value, "text")
}

func TestAReloadLosesNoCallAndLeavesNoCacheStale(t *testing.T) {
	t.Parallel()
	const config = "cache: {enabled: true}"
	s := harness.Start(t, harness.Options{Config: config})
	admin, finish := s.Admin(), holdCreate(t, s)
	var done atomic.Bool
	var callers sync.WaitGroup
	for i := range 3 {
		name := harness.CreateUser(t, admin, api.NewUser{Name: fmt.Sprint("busy", i)}).Name
		callers.Go(func() {
			for round := 0; !done.Load(); round++ {
				want := fmt.Sprint("Round ", round)
				_, failed := harness.Try(admin, api.UserUpdate, api.UserUpdateRequest{Username: name, FirstName: &want})
				got, err := harness.Try(admin, api.UserGet, api.UserRequest{Username: name})
				if failed != nil || err != nil || got.User.FirstName != want {
					t.Errorf("wrote %q (%v), and read %q (%v)", want, failed, got.User.FirstName, err)
					return
				}
			}
		})
	}
	for i := range 8 {
		s.Reload(fmt.Sprintf("%s\nname_hold: %dd", config, i))
	}
	done.Store(true)
	callers.Wait()
	harness.Equal(t, "the call that began before", finish(), http.StatusOK)
}

func TestAReloadOpensKeepsAndClosesTheOtherSockets(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	mapAddr, ldapAddr := fmt.Sprint("127.0.0.1:", servers.FreePort(t)), fmt.Sprint("127.0.0.1:", servers.FreePort(t))
	sockets := fmt.Sprintf("socketmap: {addr: %q}\nldap_server: {addr: %q, base_dn: 'dc=example,dc=org'}\n", mapAddr, ldapAddr)
	s.Reload(sockets + "available_domains: [other.example]")
	postfix, err := net.Dial("tcp", mapAddr)
	harness.Check(t, err)
	defer postfix.Close()
	replies := bufio.NewReader(postfix)
	lookUp := func() string {
		fmt.Fprint(postfix, "19:domains example.org,")
		reply, _ := replies.ReadString(',')
		return reply
	}
	directory, err := goldap.DialURL("ldap://" + ldapAddr)
	harness.Check(t, err)
	defer directory.Close()
	harness.Contains(t, lookUp(), "NOTFOUND")

	s.Reload(sockets + "available_domains: [example.org]")
	harness.Contains(t, lookUp(), ":OK")
	_, err = directory.WhoAmI(nil)
	harness.Check(t, err)

	s.Reload("")
	harness.Equal(t, "a look-up once the socketmap is gone", lookUp(), "")
	if _, err := directory.WhoAmI(nil); err == nil {
		t.Error("LDAP is still served")
	}
}

func TestAReloadKeepsWhatTheThrottleCounted(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	admin := s.Admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	for want := range 3 {
		harness.Equal(t, "failures", harness.Must(t, admin, api.UserGetLock, api.UserRequest{Username: "mira"}).Failures, want)
		harness.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: "a wrong guess"}, accountserver.CodeLoginFailed)
		s.Reload("")
	}
}

func TestWorkThatATicketBeganEndsWithItsKey(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	first := s.Daemon.Server().Pipeline
	caller, err := first.Identify(t.Context(), actions.Credential{Bearer: s.Ticket("mira")})
	harness.Check(t, err)
	resume := func() error {
		_, err := s.Daemon.Server().Pipeline.Resume(t.Context(), first.Save(caller))
		return err
	}
	s.Reload("name_hold: 1d")
	harness.Check(t, resume())
	otherKey, _, err := ed25519.GenerateKey(nil)
	harness.Check(t, err)
	s.WriteFile("other.key", string(otherKey))
	s.Reload("sso: {public_key: other.key, service: panel, domain: example.org}")
	harness.IsError(t, resume(), accountserver.CodeUnauthenticated)
}

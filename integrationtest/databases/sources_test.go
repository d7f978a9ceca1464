//go:build !short

package databases_test

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

var everyPart = []api.UserPart{api.UserPartGroups, api.UserPartLastLogins, api.UserPartCertificates, api.UserPartSources}

func getWith(t *testing.T, caller *h.Caller, name string, parts ...api.UserPart) api.UserGetReply {
	t.Helper()
	return h.Must(t, caller, api.UserGetWith, api.UserGetRequest{Username: name, With: parts})
}

func TestEachPartOfAUserNeedsItsOwnPermission(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		admin := s.Admin()
		h.CreateTenant(t, admin, "acme")
		for _, name := range []string{"mira", "olaf"} {
			h.CreateUser(t, admin, api.NewUser{Name: name, Tenant: "acme"})
		}
		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff", Tenant: "acme"})
		h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: "mira"})
		h.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "mira"}, Password: h.Password, Service: "panel"})
		h.Check(t, admin.Post("pki/ca/create", `{"name": "people"}`).Err)
		h.Check(t, admin.Post("pki/profile/create", `{"name": "laptop", "ca": "people", "usernames": ["mira"]}`).Err)
		h.Check(t, s.User("mira").Post(api.PKICertificateRequestOwn.Path, `{"profile": "laptop"}`).Err)

		whole := getWith(t, admin, "Mira", everyPart...)
		h.Equal(t, "the user", whole.User, h.GetUser(t, admin, "mira"))
		h.Equal(t, "the parts", []string{whole.Groups[0].Name, whole.LastLogins[0].Service, whole.PKICertificates[0].Username}, []string{"staff", "panel", "mira"})
		h.Equal(t, "what is missing", append(whole.Withheld, whole.Failed...), nil)
		h.Contains(t, string(admin.Post("user/get", `{"username": "olaf", "with": ["groups", "certificates", "sources"]}`).Body), `"groups":[]`, `"certificates":[]`, `"sources":{}`)
		h.Lacks(t, string(admin.Post("user/get", `{"username": "mira"}`).Body), `"groups"`, `"sources"`, `"withheld"`)
		h.Refused(t, admin, api.UserGetWith, api.UserGetRequest{Username: "mira", With: []api.UserPart{"passwords"}}, accountserver.CodeInvalid, "with[0]")

		// A user who may read another must not be given its own parts for that one's.
		h.Grant(t, admin, api.AccessSubject{Username: "mira"}, "acme", accountserver.PermissionUserRead)
		all := []string{"groups", "last_logins", "certificates", "pki_certificates", "ssh_certificates"}
		for what, c := range map[string]struct {
			caller   *h.Caller
			about    string
			withheld []string
		}{
			"a reader of users":  {s.Principal("", accountserver.PermissionUserRead), "mira", all},
			"the owner":          {s.User("mira"), "mira", all[:1]},
			"a colleague":        {s.User("mira"), "olaf", all},
			"its tenant's admin": {s.Principal("acme", accountserver.PermissionAdmin), "mira", all[3:]},
		} {
			got := getWith(t, c.caller, c.about, everyPart...)
			h.Equal(t, "withheld from "+what, append(got.Withheld, got.Failed...), c.withheld)
			shown := []bool{got.Groups != nil, got.LastLogins != nil, got.Certificates != nil, got.PKICertificates != nil, got.SSHCertificates != nil}
			for i, field := range all {
				h.Equal(t, field+" for "+what, shown[i], !slices.Contains(c.withheld, field))
			}
		}
		h.Refused(t, s.Principal("rival", accountserver.PermissionAdmin), api.UserGetWith, api.UserGetRequest{Username: "mira", With: everyPart}, accountserver.CodeNotFound)

		// A front end may make the call in either form.
		plain, err := actions.Serve(t.Context(), s.Daemon.Server().Pipeline, api.UserGet, actions.Input{Caller: actions.System}, &api.UserRequest{Username: "mira"})
		h.Check(t, err)
		h.Equal(t, "the typed reply", plain.User.ID, whole.User.ID)
	})
}

func TestSources(t *testing.T) {
	t.Parallel()
	m := startHost(t)
	m.exec("CREATE TABLE test.blog (owner VARCHAR(64), email VARCHAR(64), title TEXT, posts INT)",
		"INSERT INTO test.blog VALUES ('mira', 'mira@example.net', 'Blüte', 3), ('mira', '', NULL, 0), ('olaf', 'olaf@example.net', 'private', 1)")
	m.exec("CREATE FUNCTION test.wipe() RETURNS INT DETERMINISTIC BEGIN DELETE FROM test.blog; RETURN 1; END")
	file := filepath.Join(t.TempDir(), "quota #1.db")
	quota, err := sql.Open("sqlite", file)
	h.Check(t, err)
	defer quota.Close()
	_, err = quota.Exec("CREATE TABLE quota (username TEXT, bytes INT); INSERT INTO quota VALUES ('mira@example.org', 2048), ('olaf@example.org', 1), ('work@example.org', 4096)")
	h.Check(t, err)
	s := h.Start(t, h.Options{Config: fmt.Sprintf(`
sources:
- {name: blogs, driver: mysql, dsn: %[1]q, timeout: 20s, query: "SELECT title, posts FROM blog WHERE owner = :username ORDER BY posts DESC"}
- {name: first, driver: mysql, dsn: %[1]q, timeout: 20s, max_rows: 1, query: "SELECT posts FROM blog WHERE owner = :username ORDER BY posts"}
- {name: by_address, driver: mysql, dsn: %[1]q, timeout: 20s, permission: admin, query: "SELECT title FROM blog WHERE email = :email"}
- {name: quota, driver: sqlite, dsn: %[2]q, timeout: 20s, owner: true, query: "SELECT username, bytes FROM quota WHERE username IN (:mailboxes) ORDER BY bytes DESC -- largest first"}
- {name: broken, driver: mysql, dsn: %[1]q, query: "SELECT 1 FROM no_such_table WHERE 1 = :uid"}
- {name: missing, driver: sqlite, dsn: missing.db, query: "SELECT :uid"}
- {name: slow, driver: mysql, dsn: %[1]q, timeout: 200ms, query: "SELECT SLEEP(600), :uid"}
- {name: slow_file, driver: sqlite, dsn: %[2]q, timeout: 200ms, query: "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT :uid FROM n WHERE i = 1"}
- {name: writes, driver: mysql, dsn: %[1]q, timeout: 20s, query: "SELECT wipe(), :uid"}
- {name: writes_file, driver: sqlite, dsn: %[2]q, timeout: 20s, query: "WITH me AS (SELECT :uid) DELETE FROM quota"}
`, m.dsn()+"test", file)})
	admin := s.Admin()
	// Nobody has verified this address, which is another's.
	h.CreateUser(t, admin, api.NewUser{Name: "mira", Email: "olaf@example.net", Resources: []api.NewResource{{Type: "email", Name: "mira@example.org"}, {Type: "email", Name: "work@example.org"}}})
	h.CreateUser(t, admin, api.NewUser{Name: "ivo", Email: "x'or'1'='1@example.net", EmailVerified: true})

	got := getWith(t, admin, "mira", api.UserPartSources)
	h.Equal(t, "the rows", got.Sources, map[string][]api.SourceRow{
		"blogs": {{"title": "Blüte", "posts": "3"}, {"posts": "0"}}, "first": {{"posts": "0"}}, "by_address": {},
		"quota": {{"username": "work@example.org", "bytes": "4096"}, {"username": "mira@example.org", "bytes": "2048"}},
	})
	h.Equal(t, "truncated", got.Truncated, []string{"sources.first"})
	h.Equal(t, "failed", got.Failed, []string{"sources.broken", "sources.missing", "sources.slow", "sources.slow_file", "sources.writes", "sources.writes_file"})
	h.Contains(t, s.Log(), "no_such_table")
	h.Equal(t, "the blogs", m.count("test.blog"), 3)
	h.Equal(t, "a user without rows", getWith(t, admin, "ivo", api.UserPartSources).Sources, map[string][]api.SourceRow{"blogs": {}, "first": {}, "by_address": {}, "quota": {}})

	h.Equal(t, "withheld from a reader", getWith(t, s.Principal("", accountserver.PermissionUserRead), "mira", api.UserPartSources).Withheld, []string{"sources.by_address"})
	h.CreateTenant(t, admin, "rival")
	rival := s.Principal("rival", accountserver.PermissionAdmin)
	h.CreateUser(t, rival, api.NewUser{Name: "decoy", Tenant: "rival", Email: "olaf@example.net", EmailVerified: true})
	h.Equal(t, "withheld from a tenant's administrator", getWith(t, rival, "decoy", api.UserPartSources).Withheld, []string{"sources.by_address"})
	h.Equal(t, "the rows by address", getWith(t, admin, "decoy", api.UserPartSources).Sources["by_address"], []api.SourceRow{{"title": "private"}})
	h.Equal(t, "what the owner gets", getWith(t, s.User("mira"), "mira", api.UserPartSources).Sources, map[string][]api.SourceRow{"quota": got.Sources["quota"]})
	h.Eventually(t, func() error {
		if n := m.count("information_schema.processlist WHERE info LIKE 'SELECT SLEEP%'"); n > 0 {
			return fmt.Errorf("%d queries go on", n)
		}
		return nil
	})

	m.Kill()
	down := getWith(t, admin, "mira", api.UserPartSources, api.UserPartGroups)
	h.Equal(t, "what is left in an outage", down.Sources, map[string][]api.SourceRow{"quota": got.Sources["quota"]})
	h.Equal(t, "the first to fail", down.Failed[0], "sources.blogs")
}

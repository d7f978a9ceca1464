//go:build !short

package migration_test

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	"accountserver/cli"
	"accountserver/daemon"
	"accountserver/daemon/config"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { h.Main(m) }

// move is a server on its way from one store to the other.
type move struct {
	*h.Server
	t              *testing.T
	ldap, from, to string
}

func (m move) configure(phase string) {
	m.Configure(m.ldap + fmt.Sprintf("cache: {enabled: true}\nmigration: {from: %s, to: %s, phase: %s}", m.from, m.to, phase))
}

func (m move) enter(phase string) *h.Caller {
	m.t.Helper()
	m.configure(phase)
	m.Restart()
	return m.Admin()
}

func (m move) refuses(phase, cause string) {
	m.t.Helper()
	m.Stop()
	m.configure(phase)
	_, err := daemon.Start(m.t.Context(), m.DaemonOptions())
	h.Contains(m.t, fmt.Sprint(err), cause)
}

func (m move) accountctl(line string) (output string, code int) {
	var out strings.Builder
	code = cli.Run(m.t.Context(), cli.Env{
		Stdin: strings.NewReader(""), Stdout: &out, Stderr: &out, Getenv: func(string) string { return "" },
		LocalURL: m.URL, DataDirs: []string{m.DataDir},
	}, strings.Fields(line))
	return out.String(), code
}

func (m move) exits(want int, line string) string {
	m.t.Helper()
	output, code := m.accountctl(line)
	if code != want {
		m.t.Fatalf("accountctl %s: exit code %d, want %d\n%s", line, code, want, output)
	}
	return output
}

// settled waits until nothing is pending, and then wants an empty diff.
func (m move) settled() {
	m.t.Helper()
	m.drained()
	m.exits(0, "migration diff")
}

func (m move) drained() {
	m.t.Helper()
	admin := m.Admin()
	h.Eventually(m.t, func() error {
		if pending := h.Must(m.t, admin, api.MigrationStatus, api.Empty{}).Pending; pending > 0 {
			m.Advance(time.Second)
			return fmt.Errorf("%d are pending", pending)
		}
		return nil
	})
}

func (m move) users() []accountserver.User {
	return h.Must(m.t, m.Admin(), api.UserSearch, api.UserSearchRequest{Page: api.Page{Limit: 1000}}).Users
}

func addPerson(t *testing.T, conn *goldap.Conn, base, name, mail string) {
	entry := goldap.NewAddRequest("uid="+name+",ou=People,"+base, nil)
	for attribute, value := range map[string]string{"objectClass": "inetOrgPerson", "cn": name, "sn": name, "mail": mail, "userPassword": h.Password} {
		entry.Attribute(attribute, []string{value})
	}
	h.Check(t, conn.Add(entry))
}

func TestDirectoryMovesToMariaDBUnderWrites(t *testing.T) {
	t.Parallel()
	const people, writers = 60, 3
	slapd := servers.SharedSlapd(t)
	base, conn := slapd.NewBase(t), slapd.Admin(t)
	for i := range people {
		addPerson(t, conn, base, fmt.Sprintf("user%02d", i), fmt.Sprintf("user%02d@example.net", i))
	}
	m := move{h.Prepare(t, h.Options{Store: h.MariaDB}), t, h.LDAPConfig(slapd.URI, base), "ldap", "sql"}

	// Each writer has users of its own, and notes what was acknowledged.
	var acknowledged sync.Map
	var turn atomic.Int64
	underWrites := func(admin *h.Caller, work func()) {
		var running sync.WaitGroup
		var stop atomic.Bool
		defer running.Wait()
		defer stop.Store(true)
		for w := range writers {
			running.Go(func() {
				for i := 0; i < 10 || !stop.Load(); i++ {
					n := turn.Add(1)
					name, mark := fmt.Sprintf("user%02d", int(n*7%(people/writers))*writers+w), strconv.FormatInt(n, 10)
					var err error
					switch last, _ := acknowledged.Load(name); {
					case last == "deleted":
						name = "added" + mark
						_, err = h.Try(admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{
							Name: name, DisplayName: mark, Resources: []api.NewResource{{Type: "email", Name: name + "@example.org"}},
						}})
					case n%9 == 0 && name != "user00":
						mark = "deleted"
						_, err = h.Try(admin, api.UserDelete, api.UserRequest{Username: name})
					default:
						_, err = h.Try(admin, api.UserUpdate, api.UserUpdateRequest{Username: name, DisplayName: &mark})
					}
					if err != nil {
						t.Errorf("writing %s: %v", name, err)
						return
					}
					acknowledged.Store(name, mark)
				}
			})
		}
		work()
	}

	m.refuses("new_only", "no backfill")
	m.refuses("read_new", "no backfill")
	admin := m.enter("write_both")
	h.Contains(t, m.exits(1, "migration diff"), "user59", "only_old", "60 of 60 users differ")
	h.Contains(t, m.exits(0, "migration backfill --dry-run --json"), "60")
	h.Lacks(t, m.Dump(), "\nusers: ")
	underWrites(admin, func() {
		for request := (api.MigrationPageRequest{Page: api.Page{Limit: 7}}); ; {
			if request.Cursor = h.Must(t, admin, api.MigrationBackfill, request).NextCursor; request.Cursor == "" {
				return
			}
		}
	})
	m.settled()
	h.Contains(t, m.exits(1, "migration diff --limit 5"), "not all users were compared")
	before := m.users()

	admin = m.enter("read_new")
	h.Equal(t, "the users in the new store", m.users(), before)
	underWrites(admin, func() { m.exits(0, "migration backfill") })
	m.settled()
	h.Contains(t, string(admin.Get("/metrics").Body), "accountserver_migration_fallbacks_total ")

	m.ldap = ""
	m.enter("new_only")
	admin = m.enter("new_only")
	stored := map[string]string{}
	for _, user := range m.users() {
		stored[user.Name] = user.DisplayName
	}
	for name, mark := range acknowledged.Range {
		if got, exists := stored[name.(string)]; exists == (mark == "deleted") || exists && got != mark {
			t.Errorf("%s is %q, and was last written as %q", name, got, mark)
		}
	}
	h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "user00", Password: h.Password})
	h.Refused(t, admin, api.MigrationDiff, api.MigrationPageRequest{}, accountserver.CodeConflict)
	report, err := daemon.Verify(t.Context(), m.DaemonOptions())
	h.Check(t, err)
	h.Equal(t, "faults", report.Faults, nil)

	m.ldap = h.LDAPConfig(slapd.URI, base)
	m.refuses("read_new", "dropped the store ldap")
}

func TestMoveToADirectoryThatGoesDown(t *testing.T) {
	t.Parallel()
	slapd := servers.StartSlapd(t)
	m := move{h.Start(t, h.Options{}), t, h.LDAPConfig(slapd.URI, servers.SlapdSuffix), "sql", "ldap"}
	for _, name := range []string{"mira", "tomas", "later"} {
		h.CreateUser(t, m.Admin(), api.NewUser{Name: name, Resources: []api.NewResource{{Type: "email", Name: name + "@example.org"}}})
	}
	admin := m.enter("write_both")
	h.Must(t, admin, api.MigrationBackfill, api.MigrationPageRequest{})
	m.settled()

	// A migration that is given up leaves copies that miss later writes.
	m.Configure("")
	m.Restart()
	h.Must(t, m.Admin(), api.UserUpdate, api.UserUpdateRequest{Username: "later", Lang: new("fi")})
	m.refuses("read_new", "no backfill")
	m.refuses("new_only", "no backfill")
	admin = m.enter("write_both")
	h.Must(t, admin, api.MigrationBackfill, api.MigrationPageRequest{})
	m.settled()

	slapd.Kill()
	password := h.Must(t, admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira"}).Password
	h.Must(t, admin, api.UserDelete, api.UserRequest{Username: "tomas"})
	h.Check(t, admin.Get("/readyz").Err)
	h.Equal(t, "pending", h.Must(t, admin, api.MigrationStatus, api.Empty{}).Pending, 2)
	m.refuses("new_only", "lacks the last changes to 2 users")

	admin = m.enter("read_new")
	h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: h.Password}, accountserver.CodeLoginFailed)
	h.Refused(t, admin, api.UserGet, api.UserRequest{Username: "tomas"}, accountserver.CodeNotFound)
	slapd.Restart(t)
	m.settled()
	h.Check(t, slapd.Bind("uid=mira,ou=People,"+servers.SlapdSuffix, password))
	m.enter("new_only")
	h.Equal(t, "users in the directory", len(m.users()), 2)
}

func TestDifferencesAndFallBack(t *testing.T) {
	t.Parallel()
	slapd := servers.SharedSlapd(t)
	base, conn := slapd.NewBase(t), slapd.Admin(t)
	m := move{h.Start(t, h.Options{}), t, h.LDAPConfig(slapd.URI, base), "ldap", "sql"}
	for _, name := range []string{"clash", "stray"} {
		h.CreateUser(t, m.Admin(), api.NewUser{Name: name})
	}
	for _, name := range []string{"clash", "edited", "plain"} {
		addPerson(t, conn, base, name, name+"@example.net")
	}
	admin := m.enter("write_both")
	differences := func() []api.MigrationDifference {
		return h.Must(t, admin, api.MigrationDiff, api.MigrationPageRequest{}).Differences
	}
	failed := func(name, cause string) {
		t.Helper()
		h.Eventually(t, func() error {
			for _, d := range differences() {
				if d.Username == name && strings.Contains(d.LastError, cause) {
					return nil
				}
			}
			return fmt.Errorf("%s has not failed", name)
		})
	}
	m.exits(0, "migration backfill")
	failed("clash", "another user of this name")
	h.Contains(t, m.exits(1, "migration diff"), "stray", "only_new", "clash")
	m.exits(0, "migration repair clash --yes")
	m.exits(0, "migration repair stray --yes")
	m.exits(3, "migration repair nobody --yes")
	m.settled()

	edit := func(attribute, value string) {
		change := goldap.NewModifyRequest("uid=edited,ou=People,"+base, nil)
		change.Replace(attribute, []string{value})
		h.Check(t, conn.Modify(change))
	}
	edit("userPassword", "set by another program")
	output := m.exits(1, "migration diff")
	h.Contains(t, output, "edited", "password_hash")
	h.Lacks(t, output, "SSHA", "another program", "plain")
	m.exits(0, "migration backfill")
	m.settled()

	db := m.OpenSQL()
	_, err := db.Exec("CREATE TRIGGER broken BEFORE UPDATE ON users BEGIN SELECT RAISE(ABORT, 'out of order'); END")
	h.Check(t, err)
	h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "plain", Lang: new("fi")})
	failed("plain", "out of order")
	_, err = db.Exec("DROP TRIGGER broken")
	h.Check(t, err)
	m.settled()

	addPerson(t, conn, base, "missed", "missed@example.net")
	admin = m.enter("read_new")
	h.Equal(t, "the repaired field", h.GetUser(t, admin, "plain").Lang, "fi")
	h.Contains(t, string(admin.Get("/metrics").Body), "accountserver_migration_fallbacks_total 0\n")
	h.GetUser(t, admin, "missed")
	h.Contains(t, string(admin.Get("/metrics").Body), "accountserver_migration_fallbacks_total 1\n")
	h.Refused(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "missed"}}, accountserver.CodeConflict)

	edit("givenName", "Outdated")
	m.exits(0, "migration backfill")
	m.drained()
	h.Equal(t, "what the new store has", h.GetUser(t, admin, "edited").FirstName, "")
	h.Equal(t, "differences left", len(differences()), 1)
	m.exits(0, "migration repair edited --yes")
	m.settled()
}

func TestBadSettings(t *testing.T) {
	t.Parallel()
	s := h.Prepare(t, h.Options{Config: "migration: {from: sql, to: sql, phase: soon}"})
	_, err := config.Load(s.ConfigFile)
	h.Contains(t, fmt.Sprint(err), "migration.to", "migration.phase")

	s.Configure("migration: {from: ldap, to: sql, phase: write_both}")
	options := s.DaemonOptions()
	_, err = daemon.Start(t.Context(), options)
	h.Contains(t, fmt.Sprint(err), "needs the ldap section")
	h.Contains(t, fmt.Sprint(daemon.Check(options.Config, options.Log)), "needs the ldap section")
}

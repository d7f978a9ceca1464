//go:build !short

package ldap_test

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
	"github.com/google/go-cmp/cmp"

	"accountserver"
	"accountserver/backend"
	"accountserver/backend/conformance"
	"accountserver/backend/ldap"
	"accountserver/backend/sql"
	"accountserver/integrationtest/servers"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

func TestMain(m *testing.M) { servers.Main(m) }

func TestConformance(t *testing.T) {
	t.Parallel()
	conformance.Run(t, func(t *testing.T) backend.Store { return newFixture(t, servers.SharedSlapd(t)).store })
}

func TestConformanceUnderAPolicy(t *testing.T) {
	t.Parallel()
	conformance.Run(t, func(t *testing.T) backend.Store { return newFixture(t, servers.SharedStrictSlapd(t)).store })
}

// fixture is a store on an empty base DN, and another program's view of it.
type fixture struct {
	*testing.T
	slapd   *servers.Slapd
	admin   *goldap.Conn
	people  string
	options ldap.Options
	sql     backend.Store
	store   *ldap.Store
}

func newFixture(t *testing.T, slapd *servers.Slapd) *fixture {
	t.Helper()
	f, dir, base := &fixture{T: t, slapd: slapd, admin: slapd.Admin(t)}, t.TempDir(), slapd.NewBase(t)
	f.ok(secrets.Create(filepath.Join(dir, "key")))
	keyring, err := secrets.Load(filepath.Join(dir, "key"))
	f.ok(err)
	f.sql, err = sql.OpenSQLite(t.Context(), servers.MigratedSQLite(t, filepath.Join(dir, "db"), sql.OpenSQLite))
	f.ok(err)
	f.people = "ou=People," + base
	f.options = ldap.Options{
		Server: service(slapd.URI), BaseDN: base, Keyring: keyring, Fold: validators.Fold, Now: time.Now, Log: slog.New(slog.DiscardHandler),
	}
	f.store = f.open(f.sql, slapd.URI)
	return f
}

func service(uri string) ldap.Server {
	return ldap.Server{URI: uri, BindDN: servers.SlapdService, BindPassword: servers.SlapdPassword, Timeout: time.Minute}
}

// open returns a further store, as another process would have.
func (f *fixture) open(beneath backend.Store, uri string) *ldap.Store {
	f.Helper()
	options := f.options
	options.Server.URI = uri
	store, err := ldap.Open(f.Context(), beneath, options)
	f.ok(err)
	f.Cleanup(func() { f.ok(store.Close()) })
	return store
}

func (f *fixture) ok(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) fails(err, want error) {
	f.Helper()
	if !errors.Is(err, want) {
		f.Fatalf("got the error %v, want %v", err, want)
	}
}

func equal[T any](f *fixture, what string, got, want T) {
	f.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		f.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func (f *fixture) accounts() backend.Accounts { return f.store.Read().Accounts() }

func (f *fixture) get(name string) *backend.Account {
	f.Helper()
	a, err := f.accounts().ByName(f.Context(), name)
	f.ok(err)
	return a
}

func (f *fixture) save(before, after *backend.Account) error {
	return f.store.Update(f.Context(), func(ctx context.Context, tx backend.Tx) error { return tx.Accounts().Save(ctx, before, after) })
}

// change saves an edit, and checks that it reads back.
func (f *fixture) change(name string, edit func(*backend.Account)) {
	f.Helper()
	before := f.get(name)
	after := edited(before, edit)
	f.ok(f.save(before, after))
	got := f.get(name)
	after.PasswordScheme = got.PasswordScheme
	equal(f, "the saved account", got, after)
}

func edited(before *backend.Account, edit func(*backend.Account)) *backend.Account {
	after := before.Clone()
	after.Version++
	edit(after)
	return after
}

func newUser(name string, mailboxes ...string) *backend.Account {
	a := &backend.Account{ID: backend.NewID(), Name: name, Version: 1, Status: accountserver.UserActive}
	for _, address := range mailboxes {
		a.Resources = append(a.Resources, mailbox(address))
	}
	return a
}

func mailbox(address string) backend.Resource {
	return backend.Resource{ID: backend.NewID(), Type: accountserver.ResourceEmail, Name: address, Status: accountserver.ResourceActive}
}

// add makes an entry of "attribute: value" lines, and returns its DN.
func (f *fixture) add(rdn string, lines ...string) string {
	f.Helper()
	values := map[string][]string{}
	for _, line := range lines {
		attribute, value, _ := strings.Cut(line, ": ")
		values[attribute] = append(values[attribute], value)
	}
	request := goldap.NewAddRequest(rdn+","+f.people, nil)
	for attribute, list := range values {
		request.Attribute(attribute, list)
	}
	f.ok(f.admin.Add(request))
	return request.DN
}

func (f *fixture) addPerson(name string, lines ...string) string {
	f.Helper()
	return f.add("uid="+name, append(lines, "objectClass: inetOrgPerson", "cn: "+name, "sn: "+name)...)
}

func (f *fixture) set(dn, attribute string, values ...string) {
	f.Helper()
	request := goldap.NewModifyRequest(dn, nil)
	request.Replace(attribute, values)
	f.ok(f.admin.Modify(request))
}

func (f *fixture) search(base string, scope int, attributes ...string) []*goldap.Entry {
	f.Helper()
	result, err := f.admin.Search(goldap.NewSearchRequest(base, scope, 0, 0, 0, false, "(objectClass=*)", attributes, nil))
	f.ok(err)
	return result.Entries
}

func (f *fixture) has(dn, attribute string, want ...string) {
	f.Helper()
	got := f.search(dn, goldap.ScopeBaseObject, attribute)[0].GetAttributeValues(attribute)
	equal(f, attribute, strings.Join(got, "|"), strings.Join(want, "|"))
}

// dump lists every value below ou=People.
func (f *fixture) dump() (lines []string) {
	for _, entry := range f.search(f.people, goldap.ScopeWholeSubtree) {
		for _, attribute := range entry.Attributes {
			lines = append(lines, entry.DN+" "+attribute.Name+": "+strings.Join(attribute.Values, "|"))
		}
	}
	slices.Sort(lines)
	return lines
}

func (f *fixture) binds(dn, password string, want bool) {
	f.Helper()
	err := f.slapd.Bind(dn, password)
	if want != (err == nil) || !want && !goldap.IsErrorWithCode(err, goldap.LDAPResultInvalidCredentials) {
		f.Fatalf("bind as %s with %q: %v", dn, password, err)
	}
}

func (f *fixture) intents() int64 {
	f.Helper()
	n, err := f.sql.Read().Intents().Count(f.Context(), backend.IntentFilter{})
	f.ok(err)
	return n
}

//go:build !short

package ldap_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"accountserver/backend"
	"accountserver/backend/ldap"
	"accountserver/integrationtest/servers"
)

func TestSyntaxStaysText(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.ok(f.save(nil, newUser("ab")))
	for _, name := range []string{"a,ou=b", "a)(uid=*", "a*", `a\62`, "a+cn=b", "#a", `a"<b>;=`} {
		_, err := f.accounts().ByName(f.Context(), name)
		f.fails(err, backend.ErrNotFound)
		a := newUser(name, name+"@example.org")
		a.DisplayName, a.Email, a.Resources[0].ID = name, name+"@example.net", name
		f.ok(f.save(nil, a))
		equal(f, "account", f.get(name), a)
		found, err := f.accounts().Search(f.Context(), backend.AccountQuery{Pattern: name + "*", Email: a.Email})
		f.ok(err)
		equal(f, "search", found, []*backend.Account{a})
		f.change(name, func(a *backend.Account) { a.Resources = nil })
	}
}

func TestSizeLimit(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	const users = 1201
	for i := range users {
		f.addPerson("user" + strconv.Itoa(10000+i))
	}
	found, err := f.accounts().Search(f.Context(), backend.AccountQuery{})
	f.ok(err)
	equal(f, "users", len(found), users)
	for i, a := range found {
		if a.Name != "user"+strconv.Itoa(10000+i) {
			t.Fatalf("user %d is %s", i, a.Name)
		}
	}
	counts, err := f.accounts().CountByScheme(f.Context(), nil)
	f.ok(err)
	equal(f, "counts", counts, map[string]int64{"": users})

	f = newFixture(t, servers.StartSlapd(t, "sizelimit 1"))
	f.addPerson("one")
	f.addPerson("two")
	_, err = f.accounts().Search(f.Context(), backend.AccountQuery{})
	f.fails(err, backend.ErrUnavailable)
	equal(f, err.Error(), strings.Contains(err.Error(), "size limit of 1 "), true)
}

func TestOutages(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.StartSlapd(t))
	f.ok(f.save(nil, newUser("ida")))
	unavailable := func(store *ldap.Store) {
		t.Helper()
		_, err := store.Read().Accounts().ByName(f.Context(), "nobody")
		f.fails(err, backend.ErrUnavailable)
		f.fails(store.Ping(f.Context()), backend.ErrUnavailable)
		f.fails(store.Update(f.Context(), func(ctx context.Context, tx backend.Tx) error {
			return tx.Accounts().Save(ctx, nil, newUser("bo"))
		}), backend.ErrUnavailable)
		f.ok(store.Update(f.Context(), func(ctx context.Context, tx backend.Tx) error {
			return tx.Settings().Put(ctx, &backend.Setting{Name: "no account"})
		}))
		f.ok(store.Recover(f.Context()))
	}
	f.slapd.Kill()
	unavailable(f.store)
	f.slapd.Restart(t)
	f.get("ida")

	silent := servers.NewProxy(t, f.slapd.Addr)
	silent.Hang()
	f.options.Server.Timeout = 50 * time.Millisecond
	unavailable(f.open(f.sql, "ldap://"+silent.Addr))

	f.admin = f.slapd.Admin(t)
	f.set(servers.SlapdService, "userPassword", "changed")
	f.slapd.Restart(t)
	unavailable(f.store)
}

func TestOpenNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	for want, spoil := range map[string]func(*ldap.Options){
		"Invalid Credentials":               func(o *ldap.Options) { o.Server.BindPassword = "wrong" },
		"ou=People,ou=none,dc=example,dc=c": func(o *ldap.Options) { o.BaseDN = "ou=none," + servers.SlapdSuffix },
		"unsupported extended operation":    func(o *ldap.Options) { o.Server.StartTLS = true },
	} {
		options := f.options
		spoil(&options)
		if _, err := ldap.Open(t.Context(), f.sql, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
}

func TestAuthenticate(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.addPerson("ida", "userPassword: "+sha1Hash, "mail: ida@example.net")
	f.addPerson("bo", "userPassword: "+sha1Hash)
	client := ldap.NewClient(service(f.slapd.URI))
	defer client.Close()
	entry, err := client.Authenticate(t.Context(), f.people, "(uid=ida)", "secret", "mail")
	f.ok(err)
	equal(f, "mail", entry.Values.First("mail"), "ida@example.net")
	for _, password := range []string{"wrong", ""} {
		_, err = client.Authenticate(t.Context(), f.people, "(uid=ida)", password)
		f.fails(err, ldap.ErrWrongPassword)
	}
	_, err = client.Authenticate(t.Context(), f.people, "(uid=nobody)", "secret")
	f.fails(err, backend.ErrNotFound)
	if _, err = client.Authenticate(t.Context(), f.people, "(uid=*)", "secret"); err == nil {
		t.Error("one of two matches was chosen")
	}
}

package conformance

import (
	"reflect"
	"slices"

	"accountserver"
	"accountserver/backend"
)

// fullAccount has every field set, and a resource of every type. The resources
// are in the order of neither their ids nor their names.
func fullAccount() *backend.Account {
	settings := func(kind accountserver.ResourceType, name string, settings accountserver.ResourceSettings) backend.Resource {
		r := resource(kind, name)
		r.Settings = settings
		return r
	}
	type of = accountserver.ResourceSettings
	database := settings("db", "mira_blog", of{Database: &accountserver.Database{User: "blog"}})
	site := settings("web", "mira", of{Web: &accountserver.Site{URL: "https://example.org/mira", DocumentRoot: "/srv/mira"}})
	database.ParentID, database.Description, database.CreatedAt = site.ID, "Blüte \"€\" \\ 🌼", 1700000000006
	database.Status, database.ResumeStatus, database.Suspended = accountserver.ResourceInactive, accountserver.ResourceReadOnly, true
	database.Shard, database.OriginalShard = "two", "one"
	database.PasswordHash, database.PasswordChangedAt = "$argon2id$v=19$m=19456,t=2,p=1$cGVwcGVycGVw$b3RoZXJoYXNo", 1700000000007
	return &backend.Account{
		ID: backend.NewID(), Name: "mira", DNSLabel: "voss", Version: 7, UID: 4000000000, GID: 4000000001, Home: "/srv/blüte/mira", Shell: "/bin/zsh",
		Status: accountserver.UserInactive, DisabledFor: backend.DisabledByExpiry,
		Credentials: backend.Credentials{
			TOTPRequired: true, TOTP: &backend.TOTP{Secret: "sealed", LastStep: 3}, RecoveryCodes: []string{"digest"},
			SSHKeys: []backend.SSHKey{"ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8g mira's laptop"},
		},
		Tenant: "north", Email: "mira@example.net", EmailVerified: true,
		DisplayName: "Mira 🌼 Voß", FirstName: "Mira", LastName: "Voß", Lang: "de-CH", Shard: "one",
		Attributes: map[string]string{"team": "a,b (c*) \\ +", "room": "007"}, Roles: []string{"editor", "staff"},
		CreatedAt: 1700000000001, AddedAt: 1700000000002, UpdatedAt: 1700000000003, ExpiresAt: 4700000000004,
		PasswordHash: "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHQ$aGFzaGhhc2g", PasswordScheme: "argon2id", PasswordChangedAt: 1700000000005,
		Resources: []backend.Resource{
			site, database,
			settings("email", "mira@example.org", of{Email: &accountserver.Mailbox{
				Aliases: []string{"m@example.org", "voss@example.org"}, Maildir: "example.org/mira", QuotaLimit: 1 << 40,
			}}),
			settings("list", "news@example.org", of{List: &accountserver.MailingList{Admins: []string{"mira@example.org"}, Public: true}}),
			settings("domain", "voss.example", of{Domain: &accountserver.Domain{DocumentRoot: "/srv/voss", AcceptMail: true}}),
			settings("dav", "mira", of{DAV: &accountserver.WebDAV{Homedir: "/srv/mira"}}),
			settings("dns", "mira.example.org", of{DNS: &accountserver.Subdomain{
				Records: []accountserver.DNSRecord{{Type: "TXT", TTL: 60, Values: []string{`say "hi"`, `a\b`}}},
			}}),
		},
	}
}

// complete fails for a field that was added to a type and not to its sample.
func (s suite) complete(sample any) {
	for field, value := range reflect.ValueOf(sample).Fields() {
		if value.IsZero() && field.Type.Size() > 0 {
			s.Errorf("the sample %T lacks %s", sample, field.Name)
		}
	}
}

func testRoundTrip(s suite) {
	full, bare := fullAccount(), user("bare")
	s.complete(*full)
	s.complete(full.Resources[1])
	s.equal("resource types", len(full.Resources), len(accountserver.ResourceType("").Values()))
	s.absent(full)
	s.create(full, bare, user("also-bare"))
	s.stored(full)

	got, err := s.accounts().ByID(s.Context(), bare.ID)
	s.ok(err)
	if !reflect.DeepEqual(got, bare) {
		s.Errorf("got %#v, want %#v", got, bare)
	}
	found, err := s.accounts().Search(s.Context(), backend.AccountQuery{Pattern: "m*"})
	s.ok(err)
	s.equal("search", found, []*backend.Account{full})

	s.change(full, func(a *backend.Account) {
		*a = backend.Account{ID: a.ID, Name: a.Name, Version: a.Version, Status: accountserver.UserActive}
	})
	s.free(full.Names()[1:]...)
	s.change(bare, func(a *backend.Account) {
		*a = *full
		a.ID, a.Name = bare.ID, bare.Name
	})
}

func testDifferences(s suite) {
	a := user("ida", mailbox("one@example.org"), mailbox("two@example.org", "alias@example.org"), resource("web", "ida"))
	a.UID, a.Email, a.Attributes = 2000, "ida@example.net", map[string]string{"team": "red", "room": "1"}
	s.create(a)
	s.ok(s.save(a, a))

	for range 2 {
		a = s.change(a, func(a *backend.Account) {
			one, two := a.Resources[0].Settings.Email, a.Resources[1].Settings.Email
			one.Aliases, two.Aliases = two.Aliases, one.Aliases
		})
	}
	s.findsResources(backend.ResourceQuery{Address: "alias@example.org"}, "email:two@example.org")

	// A deleted mailbox's address becomes an alias, and the others move up.
	a = s.change(a, func(a *backend.Account) {
		a.Resources = append(slices.Delete(a.Resources, 0, 1), resource("db", "ida"))
		a.Resources[0].Settings.Email.Aliases = []string{"one@example.org"}
		a.Attributes = map[string]string{"team": "blue"}
	})
	s.free(backend.Name{Space: backend.SpaceMail, Value: "alias@example.org"})
	s.finds(backend.AccountQuery{Attributes: map[string]string{"team": "red"}})
	s.finds(backend.AccountQuery{Attributes: map[string]string{"room": "1"}})
	s.finds(backend.AccountQuery{Attributes: a.Attributes}, "ida")

	s.ok(s.save(a, nil))
	s.absent(a)
	s.free(a.Names()...)
	s.findsResources(backend.ResourceQuery{})
	s.create(user("ida", mailbox("one@example.org")))
	s.finds(backend.AccountQuery{Attributes: a.Attributes})
}

func testStale(s suite) {
	first := user("ida", mailbox("ida@example.org"))
	s.create(first)
	second := s.change(first, func(a *backend.Account) { a.Lang = "fi" })
	s.fails(s.save(first, edited(first, func(a *backend.Account) { a.Resources = nil })), backend.ErrStale)
	s.fails(s.save(first, nil), backend.ErrStale)
	s.stored(second)

	s.ok(s.save(second, nil))
	successor := with(user("ida"), func(a *backend.Account) { a.Version = second.Version })
	s.create(successor)
	s.fails(s.save(second, edited(second, func(*backend.Account) {})), backend.ErrStale)
	s.fails(s.save(second, nil), backend.ErrStale)
	s.stored(successor)
}

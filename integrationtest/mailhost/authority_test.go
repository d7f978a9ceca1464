package mailhost_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// chief makes an administrator of the whole server, whose reset mail goes to contact.
func (m *host) chief(contact string) {
	m.t.Helper()
	h.CreateUser(m.t, m.admin, api.NewUser{Name: "chief", Email: contact})
	h.Grant(m.t, m.admin, api.AccessSubject{Username: "chief"}, "", accountserver.PermissionAdmin)
}

func TestEveryWayToAnAdministratorsMailIsGuarded(t *testing.T) {
	t.Parallel()
	const mira = "mira@acme.example"
	// Each way brings the mail for a contact address to mira.
	for contact, way := range map[string]func(m *host){
		"fwd+x@acme.example": func(m *host) {
			h.Must(m.t, m.admin, api.ForwardCreate, forward("fwd@acme.example", "mira+y@acme.example"))
		},
		"alias@acme.example": func(m *host) {
			changes := api.MailboxChanges{Aliases: []string{"alias@acme.example"}, ForwardTo: []string{mira}}
			h.Must(m.t, m.admin, api.ResourceUpdate, setting(m.user("tomas"), changes))
		},
		"all@acme.example": func(m *host) {
			m.user("tomas")
			h.Must(m.t, m.admin, api.ResourceCreate, adding("tomas", list("all@acme.example", api.MailingListChanges{Members: []string{mira}})))
		},
		"all-request@acme.example": func(m *host) {
			m.user("tomas")
			h.Must(m.t, m.admin, api.ResourceCreate, adding("tomas", list("all@acme.example", api.MailingListChanges{Admins: []string{mira}, Members: []string{"tomas@acme.example"}})))
		},
		"anyone@acme.example": func(m *host) {
			h.Must(m.t, m.admin, api.MailDomainUpdate, domain{Name: "acme.example", CatchAll: []string{mira}})
		},
		"mira@alias.example": func(m *host) {
			h.Must(m.t, m.admin, api.MailDomainCreate, domain{Name: "alias.example", AliasOf: new("acme.example")})
		},
		"far@example.org": func(m *host) {
			h.Must(m.t, m.admin, api.ForwardCreate, forward("far@example.org", "gone@alias.example"))
			h.Must(m.t, m.admin, api.MailDomainCreate, domain{Name: "alias.example", AliasOf: new("acme.example")})
			h.Must(m.t, m.admin, api.MailDomainUpdate, domain{Name: "acme.example", CatchAll: []string{mira}})
		},
	} {
		t.Run(contact, func(t *testing.T) {
			t.Parallel()
			m := start(t, h.SQLite, "")
			id, reset := m.user("mira"), api.UserResetPasswordRequest{Username: "mira"}
			m.chief(contact)
			h.Must(t, m.acme, api.UserResetPassword, reset)
			way(m)
			h.Contains(t, lookUp(t, "tcp", m.socketmap, "aliases "+contact), "mira")
			h.Refused(t, m.acme, api.UserResetPassword, reset, forbidden)
			home := setting(id, api.MailboxChanges{ForwardTo: []string{"home@example.net"}})
			h.Refused(t, m.acme, api.ResourceUpdate, home, forbidden)
			h.Must(t, m.User("mira"), api.ResourceUpdate, home)
		})
	}
}

func TestNobodyRoutesAnAdministratorsMailToItself(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, "")
		const contact, elsewhere = "boss-request@acme.example", "me@example.net"
		id := m.user("mira")
		m.chief(contact)
		catchAll := domain{Name: "acme.example", CatchAll: []string{elsewhere}}
		h.Refused(t, m.acme, api.ForwardCreate, forward(contact, elsewhere), conflict)
		h.Refused(t, m.acme, api.ResourceCreate, adding("mira", list("boss@acme.example", api.MailingListChanges{Admins: []string{elsewhere}})), conflict)
		h.Refused(t, m.acme, api.MailDomainUpdate, catchAll, forbidden)
		h.Refused(t, m.acme, api.ResourceUpdate, setting(id, api.MailboxChanges{SendAs: []string{contact}}), forbidden)

		h.Must(t, m.admin, api.ForwardCreate, forward(contact, "chief@example.net"))
		h.Refused(t, m.acme, api.ForwardUpdate, forward(contact, "chief@example.net", elsewhere), forbidden)
		h.Must(t, m.acme, api.MailDomainUpdate, catchAll)
		h.Refused(t, m.acme, api.ForwardDelete, api.AddrRequest{Addr: contact}, forbidden)

		h.Must(t, m.admin, api.MailDomainCreate, domain{Name: "second.example", Tenant: new("acme")})
		h.Must(t, m.admin, api.UserUpdate, api.UserUpdateRequest{Username: "chief", Email: new("mira@second.example")})
		h.Refused(t, m.acme, api.MailDomainUpdate, domain{Name: "second.example", AliasOf: new("acme.example")}, forbidden)

		// Sending as a user is acting as it.
		m.user("tomas")
		h.Grant(t, m.admin, api.AccessSubject{Username: "tomas"}, "", accountserver.PermissionAuditRead)
		h.Refused(t, m.acme, api.ResourceUpdate, setting(id, api.MailboxChanges{SendAs: []string{"tomas@acme.example"}}), forbidden)
	})
}

func TestAnotherTenantsContactAddressDoesNotBindADomainsOwner(t *testing.T) {
	t.Parallel()
	m := start(t, h.SQLite, "")
	m.user("mira")
	rival := m.Principal("rival", accountserver.PermissionAdmin)
	h.CreateUser(t, rival, api.NewUser{Name: "decoy", Email: "orders@acme.example"})
	h.Must(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", Open: new(true), CatchAll: []string{"me@example.net"}})
	h.Refused(t, m.User("mira"), api.ResourceCreate, adding("mira", mailbox("orders@acme.example")), conflict)
	h.Refused(t, m.User("mira"), api.ResourceCreate, adding("mira", mailbox("admin@acme.example")), forbidden)
	h.Must(t, m.acme, api.ForwardCreate, forward("orders@acme.example", "mira@acme.example"))
}

package mailhost_test

import (
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestNobodyInheritsMail(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, "name_hold: 1d")
		for _, name := range []string{"mira", "eve", "noor"} {
			h.CreateUser(t, m.acme, api.NewUser{Name: name})
		}
		shop := mailbox("shop@example.org", "orders@example.org")
		maildirs := map[string]string{}
		take := func(caller *h.Caller, name string) {
			t.Helper()
			r := h.Must(t, caller, api.ResourceCreate, adding(name, shop)).Resources[0]
			h.Equal(t, "the maildir that is served", h.Must(t, m.admin, api.MailGetMailbox, api.AddrRequest{Addr: r.Name}).Mailbox.Maildir, r.Email.Maildir)
			if last := maildirs[r.Email.Maildir]; last != "" && last != name {
				t.Fatalf("%s got the maildir of %s", name, last)
			}
			maildirs[r.Email.Maildir] = name
			h.Must(t, m.User(name), api.ResourceDelete, api.ResourceRequest{ResourceID: r.ID})
		}
		take(m.User("mira"), "mira")
		for _, addr := range []string{"shop@example.org", "orders@example.org"} {
			h.Refused(t, m.User("eve"), api.ResourceCreate, adding("eve", mailbox(addr)), conflict)
			h.Refused(t, m.acme, api.ResourceCreate, adding("eve", mailbox(addr)), conflict)
		}
		take(m.User("mira"), "mira")
		h.Equal(t, "its own user gets it back", maildirs, map[string]string{"example.org/shop": "mira"})
		take(m.admin, "noor")
		m.Advance(25 * time.Hour)
		take(m.User("eve"), "eve")

		// The same after the deletion of a user.
		m.user("tomas")
		h.Must(t, m.acme, api.UserDelete, api.UserRequest{Username: "tomas"})
		h.Refused(t, m.acme, api.ForwardCreate, forward("tomas@acme.example", "x@example.net"), conflict)
		m.Advance(25 * time.Hour)
		m.user("tomas")
		h.Contains(t, h.GetUser(t, m.acme, "tomas").Resources[0].Email.Maildir, "acme.example/tomas+")
	})
}

func TestARestrictionOutlastsItsOwnersTricks(t *testing.T) {
	m := start(t, h.Store{}, "name_hold: 0")
	h.CreateUser(t, m.acme, api.NewUser{Name: "mira"})
	h.CreateUser(t, m.acme, api.NewUser{Name: "eve"})
	id := h.Must(t, m.User("mira"), api.ResourceCreate, adding("mira", mailbox("bulk@example.org"))).Resources[0].ID
	h.Must(t, m.admin, api.ResourceUpdate, setting(id, api.MailboxChanges{SendDisabled: new(true), SendAs: []string{"boss@example.org"}}))
	h.Refused(t, m.User("mira"), api.ResourceDelete, api.ResourceRequest{ResourceID: id}, accountserver.CodeForbidden)
	h.Refused(t, m.User("eve"), api.ResourceCreate, adding("eve", mailbox("boss@example.org")), conflict)
}

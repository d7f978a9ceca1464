package accounts_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func newName(id, name string) api.ResourceRenameRequest {
	return api.ResourceRenameRequest{ResourceID: id, Name: name}
}

func giving(id, username string) api.ResourceTransferRequest {
	return api.ResourceTransferRequest{ResourceID: id, Username: username}
}

func TestARenamedResourceKeepsItsData(t *testing.T) {
	scenario(t, "cache: {enabled: true}", func(t *testing.T, s *h.Server, admin *h.Caller) {
		helpdesk := s.Principal("", accountserver.PermissionResourceWrite)
		owned := create(t, admin, "mira", mailbox("old@example.org"), resource("web", "blog"), resource("list", "news@example.org")).Resources
		box, site, list := owned[0], owned[1], owned[2]
		create(t, admin, "tomas", mailbox("tomas@example.org"))
		targets := func(addr string) []string {
			return h.Must(t, admin, api.MailResolve, api.AddrRequest{Addr: addr}).Targets
		}
		h.Equal(t, "before", targets("old@example.org"), []string{"old@example.org"})

		h.Refused(t, helpdesk, api.ResourceRename, newName(box.ID, "tomas@example.org"), conflict)
		h.Refused(t, helpdesk, api.ResourceRename, newName(box.ID, "mira@elsewhere.example"), invalid, "name")
		renamed := h.Must(t, helpdesk, api.ResourceRename, newName(box.ID, "New@example.org")).Resource
		h.Equal(t, "the mailbox", []string{renamed.ID, renamed.Name, renamed.Email.Maildir, renamed.Email.Aliases[0]}, []string{box.ID, "new@example.org", "example.org/old", "old@example.org"})
		h.Equal(t, "after", targets("old@example.org"), []string{"new@example.org"})
		event := lastEvent(t, admin, "resource.rename")
		h.Equal(t, "the event", append(event.ResourceIDs, event.OldName), []string{box.ID, "old@example.org"})

		// Whoever gets the old address, its own user too, does not get the maildir.
		h.Must(t, helpdesk, api.ResourceEmailDeleteAlias, api.AliasRequest{ResourceID: box.ID, Addr: "old@example.org"})
		for _, name := range []string{"mira", "tomas"} {
			again := h.Must(t, helpdesk.With(api.Options{DryRun: true}), api.ResourceCreate, add(name, mailbox("old@example.org"))).Resources[0]
			h.Contains(t, again.Email.Maildir, "example.org/old+")
		}

		drop := newName(box.ID, "newer@example.org")
		drop.KeepAlias = new(false)
		h.Equal(t, "aliases", h.Must(t, helpdesk, api.ResourceRename, drop).Resource.Email.Aliases, nil)
		h.Must(t, helpdesk, api.ResourceRename, newName(list.ID, "letters@example.org"))
		h.Equal(t, "the folder", h.Must(t, helpdesk, api.ResourceRename, newName(site.ID, "diary")).Resource.Web, site.Web)
		for _, held := range []api.NewResource{mailbox("new@example.org"), mailbox("news@example.org"), resource("web", "blog")} {
			h.Refused(t, helpdesk, api.ResourceCreate, add("tomas", held), conflict)
		}
		h.Must(t, helpdesk, api.ResourceRename, newName(box.ID, "new@example.org"))
		swapped := h.Must(t, helpdesk, api.ResourceRename, newName(box.ID, "newer@example.org")).Resource
		h.Equal(t, "after a swap with its alias", swapped.Email.Aliases, []string{"new@example.org"})
	})
}

func TestAResourceChangesHands(t *testing.T) {
	scenario(t, "cache: {enabled: true}", func(t *testing.T, s *h.Server, admin *h.Caller) {
		helpdesk := s.Principal("", accountserver.PermissionResourceWrite)
		forwarding := mailbox("info@example.org", "hello@example.org")
		forwarding.Email.ForwardTo = []string{"mira@example.net"}
		mira := create(t, admin, "mira", forwarding, resource("web", "blog", resource("db", "blogdb")))
		box, site, database := mira.Resources[0], mira.Resources[1], mira.Resources[2]
		tomas := create(t, admin, "tomas")
		served := func() api.ServedMailbox {
			return h.Must(t, admin, api.MailGetMailbox, api.AddrRequest{Addr: "hello@example.org"}).Mailbox
		}
		h.Equal(t, "before", served().Owner, "mira")

		h.Refused(t, helpdesk, api.ResourceTransfer, giving(database.ID, "tomas"), invalid, "resource_id")
		h.Refused(t, helpdesk, api.ResourceTransfer, giving(site.ID, "nobody"), notFound)
		h.Equal(t, "the owner", h.Must(t, helpdesk, api.ResourceTransfer, giving(site.ID, "Tomas")).Owner, "tomas")
		h.Equal(t, "with its child", h.GetUser(t, admin, "tomas").Resources, []accountserver.Resource{site, database})
		given := h.Must(t, helpdesk, api.ResourceTransfer, giving(box.ID, "tomas")).Resource
		h.Equal(t, "the old owner's forward", given.Email.ForwardTo, nil)
		h.Equal(t, "after", []string{served().Owner, served().Maildir}, []string{"tomas", box.Email.Maildir})
		h.Equal(t, "left", len(h.GetUser(t, admin, "mira").Resources), 0)
		h.Refused(t, s.User("mira"), api.ResourceGet, byID(box.ID), forbidden)
		events := h.Must(t, admin, api.EventsList, api.EventsListRequest{Types: []string{"resource.transfer"}}).Events[2:]
		h.Equal(t, "the events", []string{events[0].UserID, events[0].TransferredResources[0].ID, events[1].UserID, events[1].ResourceIDs[0]}, []string{mira.ID, box.ID, tomas.ID, box.ID})
		h.Equal(t, "nothing to clean up", events[0].DeletedResources, nil)

		// The old owner does not get the data back through a name that it once had.
		h.Must(t, helpdesk, api.ResourceRename, newName(site.ID, "diary"))
		h.Must(t, helpdesk, api.ResourceTransfer, giving(site.ID, "mira"))
		h.Refused(t, helpdesk, api.ResourceCreate, add("tomas", resource("web", "blog")), conflict)

		h.Must(t, admin, api.UserDelete, named("tomas"))
		event := lastEvent(t, admin, "user.delete")
		h.Equal(t, "what is left to clean up", event.EventDetails, api.EventDetails{
			DeletedUser:      &api.DeletedUser{UID: tomas.UID, Home: "/home/tomas"},
			DeletedResources: []api.EventResource{{ID: box.ID, Type: "email", Name: box.Name, Aliases: box.Email.Aliases, Maildir: box.Email.Maildir}},
		})
	})
}

func TestNoRenameOrTransferCapturesMail(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin, helpdesk := s.Admin(), s.Principal("acme", accountserver.PermissionResourceWrite)
	h.CreateTenant(t, admin, "rival")
	with := func(name, tenant, contact string) string {
		user := api.NewUser{Name: name, Tenant: tenant, Email: contact, Resources: []api.NewResource{mailbox(name + "@example.org")}}
		return h.CreateUser(t, admin, user).Resources[0].ID
	}
	mine, boss, contact := with("mira", "acme", ""), with("boss", "acme", "unclaimed@example.org"), with("tomas", "acme", "tomas@example.org")
	with("stranger", "rival", "")
	h.Grant(t, admin, api.AccessSubject{Username: "boss"}, "acme", accountserver.PermissionAdmin)

	h.Refused(t, helpdesk, api.ResourceTransfer, giving(boss, "mira"), forbidden)
	h.Refused(t, helpdesk, api.ResourceTransfer, giving(mine, "stranger"), notFound)
	// These addresses get the mail by which a user's password is reset.
	h.Refused(t, helpdesk, api.ResourceTransfer, giving(contact, "mira"), conflict)
	h.Refused(t, helpdesk, api.ResourceRename, newName(mine, "unclaimed@example.org"), conflict)
	h.Equal(t, "a refused transfer leaves the mailbox", h.Must(t, admin, api.ResourceGet, byID(contact)).Owner, "tomas")
	h.Must(t, helpdesk, api.ResourceTransfer, giving(mine, "tomas"))
}

func TestATransferredResourceLosesItsPassword(t *testing.T) {
	t.Parallel()
	admin := h.Start(t, h.Options{}).Admin()
	list := create(t, admin, "mira", resource("list", "news@example.org")).Resources[0]
	create(t, admin, "tomas")
	h.Must(t, admin, api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: list.ID, Password: h.Password})
	h.Equal(t, "a password before", h.GetUser(t, admin, "mira").Resources[0].HasPassword, true)
	h.Must(t, admin, api.ResourceTransfer, giving(list.ID, "tomas"))
	h.Equal(t, "a password afterwards", h.GetUser(t, admin, "tomas").Resources[0].HasPassword, false)
}

func TestAMailboxIsRenamedOutOfARetiredDomain(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	box := create(t, s.Admin(), "mira", mailbox("mira@example.org")).Resources[0]
	s.Reload("available_domains: [new.example]")
	renamed := h.Must(t, s.Admin(), api.ResourceRename, newName(box.ID, "mira@new.example")).Resource
	h.Equal(t, "the aliases", renamed.Email.Aliases, []string{"mira@example.org"})
	h.Equal(t, "the old address", h.Must(t, s.Admin(), api.MailResolve, api.AddrRequest{Addr: "mira@example.org"}).Targets, []string{"mira@new.example"})
	h.Refused(t, s.Admin(), api.ResourceRename, newName(box.ID, "mira@example.org"), invalid, "name")
}

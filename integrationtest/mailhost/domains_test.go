package mailhost_test

import (
	"errors"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

type domain = api.MailDomainSetRequest

func TestOnlyItsTenantGetsAnAddressInADomain(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, "forbidden_usernames: [billing]")
		rival := m.Principal("rival", accountserver.PermissionAdmin)
		id := m.user("mira")
		outsider := h.CreateUser(t, rival, api.NewUser{Name: "eve", Resources: []api.NewResource{mailbox("eve@example.org")}}).Resources[0].ID

		h.Refused(t, m.User("mira"), api.ResourceCreate, adding("mira", mailbox("second@acme.example")), forbidden)
		h.Must(t, m.acme, api.MailDomainUpdate, domain{Name: "ACME.example.", Open: new(true)})
		h.Must(t, m.User("mira"), api.ResourceCreate, adding("mira", mailbox("second@acme.example")))
		h.Refused(t, m.User("mira"), api.ResourceCreate, adding("mira", mailbox("billing@acme.example")), forbidden)
		h.Must(t, m.acme, api.ResourceCreate, adding("mira", mailbox("billing@acme.example")))
		for _, caller := range []*h.Caller{m.User("eve"), rival, m.admin} {
			h.Refused(t, caller, api.ResourceCreate, adding("eve", mailbox("x@acme.example")), forbidden)
			h.Refused(t, caller, api.ResourceCreate, adding("eve", list("x@acme.example", api.MailingListChanges{})), forbidden)
			h.Refused(t, caller, api.ResourceEmailAddAlias, api.AliasRequest{ResourceID: outsider, Addr: "x@acme.example"}, forbidden)
			h.Refused(t, caller, api.ResourceUpdate, setting(outsider, api.MailboxChanges{SendAs: []string{"mira@acme.example"}}), forbidden)
		}
		imported := h.Must(t, rival, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: api.PortableUser{
			Name: "eve2", Resources: []api.PortableResource{{Type: "email", Name: "x@acme.example"}},
		}}}})
		h.Equal(t, "an import", imported.Results[0].Outcome, api.ImportFailed)
		h.Refused(t, m.acme, api.ResourceCreate, adding("mira", mailbox("x@unhosted.example")), invalid, "resources[0].name")

		available := func(c *h.Caller, addr string) api.ResourceCheckAvailabilityReply {
			return h.Must(t, c, api.ResourceCheckAvailability, api.ResourceCheckAvailabilityRequest{Type: "email", Name: addr})
		}
		h.Equal(t, "for its user", available(m.User("mira"), "x@acme.example").Available, true)
		h.Equal(t, "for another's", available(m.User("eve"), "x@acme.example").Available, false)
		h.Equal(t, "a taken one looks the same", available(rival, "mira@acme.example"), available(rival, "x@acme.example"))

		panel := m.Principal("", accountserver.PermissionUserWrite, accountserver.PermissionResourceWrite)
		h.Refused(t, panel, api.UserUpdate, api.UserUpdateRequest{Username: "mira", Tenant: new("rival")}, conflict)
		h.Refused(t, m.User("mira"), api.ResourceUpdate, setting(id, api.MailboxChanges{SendAs: []string{"ceo@acme.example"}}), forbidden, "email.send_as")
		h.Refused(t, m.acme, api.ResourceUpdate, setting(id, api.MailboxChanges{SendAs: []string{"eve@example.org"}}), forbidden)
	})
}

func TestLimitsAndQuotas(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, "")
		n := func(n int64) *int64 { return &n }
		h.Must(t, m.admin, api.MailDomainUpdate, domain{Name: "acme.example", MaxMailboxes: n(2), MaxAliases: n(2), MaxQuota: n(1000)})
		quotaOf := func(name string) int64 { return h.GetUser(t, m.acme, name).Resources[0].Email.QuotaLimit }
		id := m.user("mira", "a1@acme.example")
		h.Equal(t, "the quota without a default", quotaOf("mira"), 1000)
		h.Must(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", DefaultQuota: n(500)})
		m.user("tomas")
		h.Equal(t, "the default quota", quotaOf("tomas"), 500)

		h.Refused(t, m.acme, api.ResourceCreate, adding("mira", mailbox("third@acme.example")), conflict)
		h.Must(t, m.acme, api.ForwardCreate, forward("a2@acme.example", "x@example.net"))
		h.Refused(t, m.acme, api.ForwardCreate, forward("a3@acme.example", "x@example.net"), conflict)
		h.Refused(t, m.acme, api.ResourceEmailAddAlias, api.AliasRequest{ResourceID: id, Addr: "a3@acme.example"}, conflict)
		h.Must(t, m.acme, api.ResourceUpdate, setting(id, api.MailboxChanges{Aliases: []string{"a3@acme.example"}}))
		for _, quota := range []int64{0, 1001} {
			h.Refused(t, m.acme, api.ResourceUpdate, setting(id, api.MailboxChanges{QuotaLimit: &quota}), conflict)
		}
		h.Refused(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", MaxMailboxes: n(3), MaxAliases: n(0), MaxQuota: n(1001), Tenant: new("")},
			forbidden, "max_mailboxes", "max_aliases", "max_quota", "tenant")
		h.Refused(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", DefaultQuota: n(1001)}, invalid, "default_quota")
		h.Must(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", MaxMailboxes: n(1)})
		h.Must(t, m.acme, api.UserDisable, api.UserRequest{Username: "mira"})

		h.Must(t, m.admin, api.MailDomainUpdate, domain{Name: "acme.example", Disabled: new(true)})
		h.Must(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", Disabled: new(true)})
		h.Refused(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", Disabled: new(false)}, forbidden, "disabled")

		var got []string
		for _, a := range h.Must(t, m.acme, api.MailDomainListAddresses, api.MailDomainListAddressesRequest{Name: "acme.example"}).Addresses {
			got = append(got, a.Addr+" "+a.Kind+" "+a.Owner)
		}
		h.Equal(t, "the addresses", got, []string{"a2@acme.example forward ", "a3@acme.example alias mira", "mira@acme.example mailbox mira", "tomas@acme.example mailbox tomas"})
	})
}

func TestADomainInUseDoesNotVanish(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, "")
		acme := api.MailDomainRequest{Name: "acme.example"}
		h.Must(t, m.acme, api.ForwardCreate, forward("info@acme.example", "x@example.net"))
		h.Refused(t, m.admin, api.MailDomainDelete, acme, conflict)
		h.Refused(t, m.admin, api.MailDomainUpdate, domain{Name: acme.Name, AliasOf: new("example.org")}, conflict, "alias_of")
		h.Refused(t, m.admin, api.TenantDelete, api.TenantRequest{Tenant: "acme"}, conflict)
		h.Must(t, m.acme, api.ForwardDelete, api.AddrRequest{Addr: "info@acme.example"})
		h.Must(t, m.admin, api.MailDomainCreate, domain{Name: "alias.example", AliasOf: &acme.Name})
		h.Refused(t, m.admin, api.MailDomainDelete, acme, conflict)
		for _, name := range []string{"alias.example", acme.Name, acme.Name} {
			h.Must(t, m.admin, api.MailDomainDelete, api.MailDomainRequest{Name: name})
		}
		m.maps("domains acme.example", "NOTFOUND")

		h.CreateUser(t, m.admin, api.NewUser{Name: "mira", Resources: []api.NewResource{mailbox("mira@example.org")}})
		h.Refused(t, m.admin, api.MailDomainCreate, domain{Name: "example.org"}, conflict, "name")
		m.Configure("available_domains: [new.example]")
		h.Check(t, m.Daemon.Reload(m.DaemonOptions().Config))
		var got []string
		for _, d := range h.Must(t, m.admin, api.MailDomainList, api.MailDomainListRequest{}).Domains {
			got = append(got, d.Name+" "+string(d.Source))
		}
		h.Equal(t, "the domains", got, []string{"example.org retired", "new.example configured"})
		h.Eventually(t, func() error {
			if !strings.Contains(m.Log(), "still have addresses") {
				return errors.New("no warning")
			}
			return nil
		})
		m.resolves("mira@example.org", "deliver mira@example.org")
		h.Refused(t, m.admin, api.ResourceCreate, adding("mira", mailbox("two@example.org")), invalid)
		h.Must(t, m.admin, api.MailDomainCreate, domain{Name: "example.org", Open: new(true)})
		h.Must(t, m.User("mira"), api.ResourceCreate, adding("mira", mailbox("two@example.org")))
	})
}

func TestTheAddressesOfAnEarlierReleaseAreIndexed(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, "")
		m.user("mira", "m.voss@acme.example")
		m.Stop()
		db := m.OpenSQL()
		for _, statement := range []string{"DELETE FROM hosted_addresses", "DELETE FROM settings WHERE name = 'mail_addresses_indexed'"} {
			_, err := db.Exec(statement)
			h.Check(t, err)
		}
		m.Restart()
		m.resolves("m.voss@acme.example", "deliver mira@acme.example")
		h.Equal(t, "the mailboxes", h.Must(t, m.admin, api.MailListMailboxes, api.Page{}).Addrs, []string{"mira@acme.example"})
	})
}

package mailhost_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestWhereMailGoes(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) { whereMailGoes(start(t, store, "")) })
}

func TestWhereMailGoesWithoutTheCache(t *testing.T) {
	t.Parallel()
	whereMailGoes(start(t, h.SQLite, "cache: {enabled: false}"))
}

func whereMailGoes(m *host) {
	t := m.t
	// Each answer is asked for before its change too, so that a cache has it.
	m.resolves("mira@acme.example", "unknown")
	m.resolves("sales@acme.example", "unknown")
	m.maps("domains xn--cme-pla.example", "NOTFOUND")
	m.maps("senders sales@acme.example", "NOTFOUND")
	id := m.user("mira", "m.voss@acme.example")
	m.user("tomas")
	h.Must(t, m.admin, api.MailDomainCreate, domain{Name: "äcme.example", Tenant: new("acme"), AliasOf: new("acme.example")})
	h.Must(t, m.acme, api.ForwardCreate, forward("Sales@acme.example", "M.Voss@acme.example", "mira@äcme.example", "gone@acme.example", "X@Example.NET"))
	h.Must(t, m.acme, api.ResourceCreate, adding("tomas",
		list("all@acme.example", api.MailingListChanges{Members: []string{"sales@acme.example", "tomas@acme.example"}, Admins: []string{"tomas@acme.example"}}),
		list("managed@acme.example", api.MailingListChanges{})))
	for addr, want := range map[string]string{
		"MIRA@Acme.Example.":          "deliver mira@acme.example",
		"m.voss+a+b@ÄCME.example":     "deliver mira+a+b@acme.example",
		"mira+a,evil@x@acme.example":  "deliver mira@acme.example",
		"sales+x@xn--cme-pla.example": "deliver mira+x@acme.example x@example.net",
		"all@acme.example":            "deliver mira@acme.example x@example.net tomas@acme.example",
		"all-request@acme.example":    "deliver tomas@acme.example",
		"all-bounces+x@acme.example":  "deliver tomas+x@acme.example",
		"managed@acme.example":        "unknown", "nobody@acme.example": "unknown", "mira@example.net": "unknown",
		"<>": "unknown", "@acme.example": "unknown", "acme.example": "unknown",
	} {
		m.resolves(addr, want)
	}
	for request, want := range map[string]string{
		"domains ÄCME.example": "OK hosted", "domains example.org": "OK hosted", "domains example.net": "NOTFOUND", "domains ": "NOTFOUND",
		"aliases sales@acme.example": "OK mira@acme.example,x@example.net", "aliases <>": "NOTFOUND", "aliases a\xff@acme.example": "NOTFOUND",
		"mailboxes Mira+x@acme.example": "OK acme.example/mira/", "mailboxes sales@acme.example": "NOTFOUND",
		"senders m.voss+x@äcme.example": "OK mira@acme.example", "recipients mira@acme.example": "NOTFOUND",
	} {
		m.maps(request, want)
	}
	h.Contains(t, lookUp(t, "tcp", m.socketmap, "typo mira@acme.example"), "PERM ")

	h.Must(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", CatchAll: []string{"tomas@acme.example"}})
	m.resolves("nobody@äcme.example", "deliver tomas@acme.example")
	m.resolves("managed@acme.example", "unknown")
	m.maps("senders nobody@acme.example", "NOTFOUND")
	h.Must(t, m.User("mira"), api.ResourceUpdate, setting(id, api.MailboxChanges{ForwardTo: []string{"home@example.net"}}))
	m.resolves("mira@acme.example", "deliver home@example.net")
	h.Must(t, m.acme, api.ResourceUpdate, setting(id, api.MailboxChanges{KeepCopy: new(true), SendAs: []string{"sales@acme.example"}}))
	m.resolves("mira@acme.example", "deliver mira@acme.example home@example.net")
	m.maps("senders sales@acme.example", "OK mira@acme.example")
	h.Must(t, m.acme, api.ForwardUpdate, forward("sales@acme.example", "y@example.net"))
	m.resolves("sales@acme.example", "deliver y@example.net")
	h.Must(t, m.acme, api.UserDelete, api.UserRequest{Username: "mira"})
	m.maps("senders sales@acme.example", "NOTFOUND")
	h.Lacks(t, m.Dump(), "home@example.net")
}

func TestWhatEachStatusMeans(t *testing.T) {
	t.Parallel()
	m := start(t, h.SQLite, "cache: {enabled: true, passwords: 1h}")
	status := func(status accountserver.ResourceStatus) func(name, id string) {
		return func(_, id string) { m.setStatus(id, status) }
	}
	set := func(changes api.MailboxChanges) func(name, id string) {
		return func(_, id string) { h.Must(t, m.acme, api.ResourceUpdate, setting(id, changes)) }
	}
	for i, c := range []struct {
		change func(name, id string)
		want   string
	}{
		{status("active"), "deliver NOTFOUND sends imap smtp"},
		{status("readonly"), "defer 450 imap"},
		{status("inactive"), "defer 450"},
		{status("archived"), "reject 550"},
		{set(api.MailboxChanges{SendDisabled: new(true)}), "deliver NOTFOUND imap"},
		{set(api.MailboxChanges{ReceiveDisabled: new(true)}), "reject 550 sends imap smtp"},
		{func(name, _ string) { h.Must(t, m.acme, api.UserDisable, api.UserRequest{Username: name}) }, "defer 450"},
		{func(name, _ string) {
			h.Must(t, m.acme, api.UserUpdate, api.UserUpdateRequest{Username: name, ExpiresAt: new(m.Now().Add(time.Minute))})
			m.resolves(name+"@acme.example", "deliver "+name+"@acme.example")
			m.Advance(2 * time.Minute)
		}, "defer 450"},
		{func(_, _ string) {
			h.Must(t, m.acme, api.MailDomainUpdate, domain{Name: "acme.example", Disabled: new(true)})
		}, "defer 450"},
	} {
		name := fmt.Sprint("user", i)
		addr := name + "@acme.example"
		observe := func() string {
			action := h.Must(t, m.admin, api.MailResolve, api.AddrRequest{Addr: addr}).Action
			h.Equal(t, "the delivery", h.Must(t, m.admin, api.MailGetMailbox, api.AddrRequest{Addr: addr}).Mailbox.Delivery, action)
			seen := []string{string(action), strings.Fields(strings.TrimPrefix(lookUp(t, "tcp", m.socketmap, "recipients "+addr), "OK"))[0]}
			if lookUp(t, "tcp", m.socketmap, "senders "+addr) == "OK "+addr {
				seen = append(seen, "sends")
			}
			for _, service := range []string{"imap", "smtp"} {
				if _, err := h.Try(m.admin, api.AuthCheck, api.AuthCheckRequest{Addr: addr, Password: h.Password, Service: service}); err == nil {
					seen = append(seen, service)
				} else {
					h.IsError(t, err, failed)
				}
			}
			return strings.Join(seen, " ")
		}
		id := m.user(name)
		h.Equal(t, "before", observe(), "deliver NOTFOUND sends imap smtp")
		c.change(name, id)
		h.Equal(t, name, observe(), c.want)
	}
	m.maps("domains acme.example", "OK hosted")
	h.Contains(t, lookUp(t, "tcp", m.socketmap, "aliases nobody@acme.example"), "TEMP ")
}

func TestOneNameSpace(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, "")
		id := m.user("mira", "alias@acme.example", "news-request@acme.example")
		h.Must(t, m.acme, api.ResourceCreate, adding("mira", list("all@acme.example", api.MailingListChanges{})))
		h.Must(t, m.acme, api.ForwardCreate, forward("sales@acme.example", "x@example.net"))
		for _, local := range []string{"mira", "alias", "all", "all-bounces", "all-request", "SALES"} {
			addr := local + "@acme.example"
			h.Refused(t, m.acme, api.ForwardCreate, forward(addr, "x@example.net"), conflict, "addr")
			h.Refused(t, m.acme, api.ResourceEmailAddAlias, api.AliasRequest{ResourceID: id, Addr: addr}, conflict)
			rows := []api.ImportRow{{User: api.PortableUser{Name: "new", Resources: []api.PortableResource{{Type: "email", Name: addr}}}}}
			h.Equal(t, addr, h.Must(t, m.acme, api.UserImport, api.UserImportRequest{Rows: rows}).Results[0].Outcome, api.ImportFailed)
		}
		h.Refused(t, m.acme, api.ResourceCreate, adding("mira", list("news@acme.example", api.MailingListChanges{})), conflict)
		h.Equal(t, "the forwards", len(h.Must(t, m.acme, api.ForwardList, api.ForwardListRequest{Domain: "acme.example"}).Forwards), 1)
		h.Equal(t, "of another domain", len(h.Must(t, m.acme, api.ForwardList, api.ForwardListRequest{Domain: "example.org"}).Forwards), 0)
	})
}

func TestLoopsAndFanOutAreRefused(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m := start(t, store, "")
		id := m.user("mira", "alias@acme.example")
		refused := func(err error, reason string) {
			t.Helper()
			h.Contains(t, h.IsError(t, err, conflict).Message, reason)
		}
		create := func(addr string, targets ...string) error {
			_, err := h.Try(m.acme, api.ForwardCreate, forward(addr, targets...))
			return err
		}
		forwardTo := func(targets ...string) error {
			_, err := h.Try(m.User("mira"), api.ResourceUpdate, setting(id, api.MailboxChanges{ForwardTo: targets}))
			return err
		}
		refused(create("a@acme.example", "A+x@acme.example"), "loop")
		h.Check(t, create("a@acme.example", "alias@acme.example", "mira@later.example"))
		refused(forwardTo("a@acme.example"), "loop")
		h.Check(t, forwardTo("a@later.example"))
		_, err := h.Try(m.admin, api.MailDomainCreate, domain{Name: "later.example", AliasOf: new("acme.example")})
		refused(err, "loop")
		h.Check(t, create("b@acme.example", "missing@acme.example"))
		_, err = h.Try(m.acme, api.MailDomainUpdate, domain{Name: "acme.example", CatchAll: []string{"b@acme.example"}})
		refused(err, "loop")
		h.Must(t, m.admin, api.MailDomainCreate, domain{Name: "new.example", CatchAll: []string{"soon@new.example"}})
		m.resolves("anyone@new.example", "reject")

		for i := range 10 {
			h.Check(t, create(fmt.Sprintf("hop%d@acme.example", i), fmt.Sprintf("hop%d@acme.example", i+1)))
		}
		refused(create("hop10@acme.example", "x@example.net"), "more than 10 times")

		many := []string{"alias@acme.example"}
		for i := range 999 {
			many = append(many, fmt.Sprintf("m%d@example.net", i))
		}
		h.Check(t, create("many@acme.example", many...))
		refused(create("more@acme.example", "many@acme.example", "x@example.net"), "1,000")
		refused(forwardTo("x@example.net", "y@example.net"), "an address that leads to mira@acme.example")
	})
}

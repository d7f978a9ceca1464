//go:build !short

package dns_test

import (
	"fmt"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestLifeOfRecords(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := start(t, store, "")
		s.users("mira")
		mira := api.UserRequest{Username: "mira"}
		texts := []string{
			`say "hi"`, `a\b`, `a\065`, `ends in \`, " spaces; (and) <more> ", "Blüte €", "blüte €", strings.Repeat("k", 400),
			strings.Repeat("k", 254) + `"\é`, strings.Repeat("k", 255), strings.Repeat("é", 2000),
		}
		created := h.Must(t, s.User("mira"), api.ResourceCreate, creation("mira", subdomain("Mira",
			record("a", "192.0.2.2", " 192.0.2.1", "192.0.2.2"), record("AAAA", "2001:DB8:0:0::1", "::1", "64:ff9b::192.0.2.1", "1:0:2:3:4:5:6:7"),
			record("MX", "010 Mail.Bücher.example."), accountserver.DNSRecord{Type: "TXT", TTL: 60, Values: texts},
		))).Resources[0]
		h.Equal(t, "sync in the reply", created.DNS.Sync.Status, accountserver.DNSPending)
		version := h.GetUser(t, s.admin, "mira").Version
		h.Equal(t, "records", s.awaitSync(created.ID, accountserver.DNSSynced, "").Records, []accountserver.DNSRecord{
			{Type: "A", TTL: 3600, Values: []string{"192.0.2.2", "192.0.2.1"}},
			{Type: "AAAA", TTL: 3600, Values: []string{"2001:db8::1", "::1", "64:ff9b::c000:201", "1:0:2:3:4:5:6:7"}},
			{Type: "MX", TTL: 3600, Values: []string{"10 mail.xn--bcher-kva.example"}},
			{Type: "TXT", TTL: 60, Values: texts},
		})
		h.Equal(t, "version after the sync", h.GetUser(t, s.admin, "mira").Version, version)
		found := h.Must(t, s.admin, api.ResourceSearch, api.ResourceSearchRequest{Type: accountserver.ResourceDNS})
		h.Equal(t, "sync in a search", found.Resources[0].DNS.Sync.Status, accountserver.DNSSynced)
		s.serves("mira", "A", "192.0.2.1", "192.0.2.2")
		s.serves("mira", "AAAA", "2001:db8::1", "::1", "64:ff9b::c000:201", "1:0:2:3:4:5:6:7")
		s.serves("mira", "MX", "10 mail.xn--bcher-kva.example.")
		s.serves("mira", "TXT", texts...)

		blog := s.create("mira", "blog.mira", address, record("MX", "0 ."))
		s.create("mira", "*.apps.mira", address)
		s.create("mira", "key._domainkey.mira", record("CNAME", "Key._domainkey.example.org"))
		s.serves("blog.mira", "MX", "0 .")
		s.serves("any.apps.mira", "A", "192.0.2.1")
		s.serves("key._domainkey.mira", "CNAME", "key._domainkey.example.org.")
		h.Equal(t, "what PowerDNS gives back", h.Must(t, s.admin, api.DNSReconcile, api.Empty{}), api.DNSReconcileReply{Examined: 4})

		s.update(blog, record("CNAME", "pages.example.org"))
		s.serves("blog.mira", "CNAME", "pages.example.org.")
		s.update(blog, address)
		s.serves("blog.mira", "A", "192.0.2.1")

		h.Must(t, s.admin, api.ResourceSetStatus, api.ResourceSetStatusRequest{ResourceID: blog, Status: accountserver.ResourceInactive})
		s.serves("blog.mira", "A")
		h.Must(t, s.admin, api.UserDisable, mira)
		s.serves("mira", "A")
		h.Equal(t, "disabled sets", len(s.stored()), 7)
		h.Must(t, s.admin, api.UserEnable, mira)
		s.serves("mira", "A", "192.0.2.1", "192.0.2.2")
		s.serves("blog.mira", "A")
		h.Must(t, s.admin, api.ResourceSetStatus, api.ResourceSetStatusRequest{ResourceID: blog, Status: accountserver.ResourceActive})
		s.serves("blog.mira", "A", "192.0.2.1")

		h.Must(t, s.admin.With(api.Options{DryRun: true}), api.ResourceCreate, creation("mira", subdomain("dry.mira", address)))
		s.serves("dry.mira", "A")
		h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: blog})
		s.serves("blog.mira", "A")
		h.Must(t, s.admin, api.UserDelete, mira)
		h.Equal(t, "sets left", s.stored(), nil)
		h.Lacks(t, s.Dump(), "mira.example.com")
	})
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	s := start(t, h.SQLite, "reserved_labels: [Shop]")
	s.users("mira", "j.smith", "j-smith", "jsmith", "j.smith@example.org", "www", "ns1", "shop")
	const records = "resources[0].dns.records"
	for field, lists := range map[string][][]accountserver.DNSRecord{
		"":         {nil},
		"[0].type": {{record("NS", "ns.example.org")}, {record("CNAME", "a.example.org"), address}},
		"[1].type": {{address, address}, {address, record("CNAME", "a.example.org")}},
		"[0].ttl":  {{{Type: "A", TTL: -1, Values: address.Values}}, {{Type: "A", TTL: 1 << 32, Values: address.Values}}},
		"[0].values": {
			{record("A")}, {record("CNAME", "a.example.org", "b.example.org")}, {record("CNAME", "x.mira.example.com.")},
			{record("MX", "0 .", "1 mx.example.org")},
		},
		"[0].values[0]": {
			{record("A", "192.0.2.01")}, {record("A", "::1")}, {record("AAAA", "::ffff:c000:201")}, {record("AAAA", "fe80::1%eth0")},
			{record("CNAME", "192.0.2.1")}, {record("CNAME", "a b.example.org")}, {record("MX", "mx.example.org")},
			{record("MX", "65536 mx.example.org")}, {record("TXT", "")}, {record("TXT", strings.Repeat("x", 70000))},
		},
	} {
		for _, list := range lists {
			h.Refused(t, s.admin, api.ResourceCreate, creation("mira", subdomain("x.mira", list...)), accountserver.CodeInvalid, records+field)
		}
	}
	for _, name := range []string{"jsmith", "x.jsmith", "xmira", "*", "a.*.mira", "a..mira", "_acme-challenge.mira", "x._acme-challenge.a.mira", strings.Repeat("a", 64) + ".mira"} {
		h.Refused(t, s.admin, api.ResourceCreate, creation("mira", subdomain(name, address)), accountserver.CodeInvalid, "resources[0].name")
	}
	for _, name := range []string{"www", "ns1", "shop"} {
		h.Refused(t, s.admin, api.DNSGetDomain, api.UserRequest{Username: name}, accountserver.CodeConflict)
		h.Refused(t, s.admin, api.ResourceCreate, creation(name, subdomain(name, address), subdomain("x."+name, address)),
			accountserver.CodeInvalid, "resources[0].name", "resources[1].name")
	}
	for i, name := range []string{"j.smith", "j-smith", "jsmith", "j.smith@example.org"} {
		domain := h.Must(t, s.User(name), api.DNSGetDomain, api.UserRequest{Username: name}).Domain
		label, value := strings.TrimSuffix(domain, "."+zone), fmt.Sprintf("192.0.2.%d", i)
		s.create(name, label, record("A", value))
		s.serves(label, "A", value)
	}

	h.Refused(t, s.User("jsmith"), api.DNSGetDomain, api.UserRequest{Username: "mira"}, accountserver.CodeForbidden)
	h.Refused(t, s.User("jsmith"), api.ResourceCreate, creation("mira", subdomain("mira", address)), accountserver.CodeForbidden)
	h.Refused(t, s.User("jsmith"), api.DNSReconcile, api.Empty{}, accountserver.CodeForbidden)

	var ten []api.NewResource
	for i := range 10 {
		ten = append(ten, subdomain(fmt.Sprintf("n%d.mira", i), address))
	}
	first := h.Must(t, s.User("mira"), api.ResourceCreate, creation("mira", ten...)).Resources[0]
	h.Refused(t, s.User("mira"), api.ResourceCreate, creation("mira", subdomain("mira", address)), accountserver.CodeForbidden)
	h.Refused(t, s.admin, api.ResourceCreate, creation("mira", subdomain("mira", address)), accountserver.CodeInvalid, "resources[0].dns")
	s.update(first.ID, record("A", "192.0.2.9"))
	s.serves("n0.mira", "A", "192.0.2.9")

	s.Configure("")
	s.Restart()
	h.Refused(t, s.Admin(), api.DNSReconcile, api.Empty{}, accountserver.CodeConflict)
	h.Refused(t, s.Admin(), api.DNSGetDomain, api.UserRequest{Username: "mira"}, accountserver.CodeConflict)
}

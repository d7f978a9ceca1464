package access_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, _ map[string]string) {
		for _, name := range []string{"acme.example", "unused.example"} {
			h.Must(t, s.Admin(), api.MailDomainCreate, api.MailDomainSetRequest{Name: name, Tenant: new("acme")})
		}
		h.Must(t, s.Admin(), api.ForwardCreate, api.ForwardSetRequest{Addr: "info@acme.example", Targets: []string{"owner@example.org"}})
	})
	const lookups = "401 403 403 403 403 200"
	rows = append(rows, []row{
		{"mail_domain/create", "401 403 403 403 403 200", `"name":"new.example","tenant":"rival"`},
		{"mail_domain/update", "401 403 403 404 403 200", `"name":"acme.example","open":true`},
		{"mail_domain/delete", "401 403 403 403 403 200", `"name":"unused.example"`},
		{"mail_domain/get", "401 403 403 404 200 200", `"name":"acme.example"`},
		{"mail_domain/get", "401 403 403 200 200 200", `"name":"example.org"`},
		{"mail_domain/list", "401 403 403 200 200 200", ``},
		{"mail_domain/list_addresses", "401 403 403 404 200 200", `"name":"acme.example"`},
		{"mail_domain/list_addresses", "401 403 403 404 200 200", `"name":"example.org"`},
		{"forward/create", "401 403 403 403 403 200", `"addr":"sales@acme.example","targets":["a@example.net"]`},
		{"forward/create", "401 403 403 403 403 200", `"addr":"sales@example.org","targets":["a@example.net"]`},
		{"forward/update", "401 403 403 404 403 200", `"addr":"info@acme.example","targets":["a@example.net"]`},
		{"forward/delete", "401 403 403 200 403 200", `"addr":"info@acme.example"`},
		{"forward/get", "401 403 403 404 200 200", `"addr":"info@acme.example"`},
		{"forward/list", "401 403 403 200 200 200", ``},
		{"mail/resolve", lookups, `"addr":"owner@example.org"`},
		{"mail/check_domain", lookups, `"name":"example.org"`},
		{"mail/get_senders", lookups, `"addr":"owner@example.org"`},
		{"mail/get_mailbox", lookups, `"addr":"owner@example.org"`},
		{"mail/list_mailboxes", lookups, ``},
	}...)
}

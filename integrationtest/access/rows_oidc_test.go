package access_test

import (
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, _ map[string]string) {
		h.Must(t, s.Admin(), api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "wiki", Tenant: "acme", RedirectURIs: []string{"https://wiki.example.org/"}})
	})
	rows = append(rows, []row{
		{"oidc/client/create", "401 403 403 403 403 200", `"name":"new","tenant":"acme","redirect_uris":["https://new.example.org/"]`},
		{"oidc/client/get", "401 403 403 404 200 200", `"name":"wiki"`},
		{"oidc/client/list", "401 403 403 200 200 200", ``},
		{"oidc/client/update", "401 403 403 404 403 200", `"name":"wiki","redirect_uris":["https://new.example.org/"]`},
		{"oidc/client/reset_secret", "401 403 403 404 403 200", `"name":"wiki"`},
		// To another tenant it is not there, and deleting what is not there succeeds.
		{"oidc/client/delete", "401 403 403 200 403 200", `"name":"wiki"`},
		{"oidc/application/list", "401 403 200 404 200 200", `"username":"owner"`},
		{"oidc/application/revoke", "401 403 200 404 403 200", `"username":"owner","name":"wiki"`},

		// This server is no provider, so 404 shows that a caller was admitted. The scenarios
		// of integrationtest/oidc try callers against one that is.
		{"oidc/key/list", "401 403 403 403 404 404", ``},
		{"oidc/key/rotate", "401 403 403 403 403 404", ``},
		{"oidc/get_login", "401 403 403 404 403 404", `"challenge":"c"`},
		{"oidc/accept_login", "401 403 403 404 403 404", `"challenge":"c","token":"t"`},
		{"oidc/reject_login", "401 403 403 404 403 404", `"challenge":"c"`},
		{"oidc/get_logout", "401 403 403 404 403 404", `"challenge":"c"`},
	}...)
	for _, endpoint := range strings.Fields("authorize resume token userinfo introspect revoke logout ask_logout get_key_set") {
		rows = append(rows, row{"oidc/" + endpoint, "401 403 403 403 403 404", ``})
	}
}

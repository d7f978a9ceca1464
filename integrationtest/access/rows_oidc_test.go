package access_test

import (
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
	}...)
}

package access_test

import (
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		admin := s.Admin()
		values["BOUND"], values["UNBOUND"] = strings.Repeat("a", 64), strings.Repeat("b", 64)
		values["KEY"] = h.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "own", Username: "owner"}).ID
		h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff", Tenant: "acme"})
		h.Must(t, admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "robot", Tenant: "acme"})
		h.Must(t, admin, api.ProjectCreate, api.ProjectCreateRequest{Slug: "wiki", Tenant: "acme"})
		h.Must(t, admin, api.BindingCreate, api.BindingCreateRequest{Principal: "robot", Fingerprint: values["BOUND"]})
	})
	rows = append(rows, []row{
		{"tenant/create", "401 403 403 403 403 200", `"name":"new"`},
		{"tenant/get", "401 403 403 404 200 200", `"tenant":"acme"`},
		{"tenant/list", "401 403 403 200 200 200", ``},
		{"tenant/update", "401 403 403 404 403 200", `"tenant":"acme"`},
		{"tenant/delete", "401 403 403 403 403 409", `"tenant":"acme"`},
		{"group/create", "401 403 403 403 403 200", `"name":"new","tenant":"acme"`},
		{"group/get", "401 403 403 404 200 200", `"group":"staff"`},
		{"group/list", "401 403 403 200 200 200", ``},
		{"group/update", "401 403 403 404 403 200", `"group":"staff"`},
		{"group/delete", "401 403 403 404 403 200", `"group":"staff"`},
		{"principal/create", "401 403 403 403 403 200", `"name":"new","tenant":"acme"`},
		{"principal/get", "401 403 403 404 200 200", `"principal":"robot"`},
		{"principal/list", "401 403 403 200 200 200", ``},
		{"principal/update", "401 403 403 404 403 200", `"principal":"robot"`},
		{"principal/delete", "401 403 403 404 403 200", `"principal":"robot"`},
		{"project/create", "401 403 403 403 403 200", `"slug":"new","tenant":"acme"`},
		{"project/get", "401 403 403 404 200 200", `"project":"wiki"`},
		{"project/list", "401 403 403 200 200 200", ``},
		{"project/update", "401 403 403 404 403 200", `"project":"wiki"`},
		{"project/delete", "401 403 403 404 403 200", `"project":"wiki"`},
		{"binding/create", "401 403 403 404 403 200", `"principal":"robot","fingerprint":"$UNBOUND"`},
		{"binding/get", "401 403 403 404 200 200", `"fingerprint":"$BOUND"`},
		{"binding/list", "401 403 403 200 200 200", ``},
		{"binding/update", "401 403 403 404 403 200", `"fingerprint":"$BOUND"`},
		{"binding/delete", "401 403 403 404 403 200", `"fingerprint":"$BOUND"`},
		{"group/add_member", "401 403 403 404 403 200", `"group":"staff","username":"owner"`},
		{"group/remove_member", "401 403 403 404 403 404", `"group":"staff","username":"owner"`},
		{"group/list_members", "401 403 403 404 200 200", `"group":"staff"`},
		{"project/set_role", "401 403 403 404 403 200", `"project":"wiki","group":"staff","role":"viewer"`},
		{"project/remove_role", "401 403 403 404 403 404", `"project":"wiki","group":"staff"`},
		{"project/list_roles", "401 403 403 404 200 200", `"project":"wiki"`},
		{"apikey/create", "401 403 200 404 403 200", `"username":"owner","name":"x"`},
		{"apikey/get", "401 403 200 404 200 200", `"id":"$KEY"`},
		{"apikey/list", "401 403 200 404 200 200", `"username":"owner"`},
		{"apikey/update", "401 403 200 404 403 200", `"id":"$KEY","disabled":true`},
		{"apikey/revoke", "401 403 200 404 403 200", `"id":"$KEY"`},
		{"permission/grant", "401 403 403 403 403 200", `"permission":"wiki.edit","tenant":"acme","group":"staff"`},
		{"permission/revoke", "401 403 403 403 403 404", `"permission":"wiki.edit","tenant":"acme","group":"staff"`},
		{"permission/list", "401 403 403 200 200 200", ``},
		{"permission/check", "401 403 403 403 200 200", `"permission":"wiki.edit","tenant":"acme","group":"staff"`},
		{"caller/get", "401 200 200 200 200 200", ``},
	}...)
}

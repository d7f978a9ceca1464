package access_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		values["SCIM_USER"] = h.GetUser(t, s.Admin(), "other").ID
		values["SCIM_GROUP"] = h.Must(t, s.Admin(), api.GroupCreate, api.GroupCreateRequest{Name: "provisioned", Tenant: "acme"}).Group.ID
	})
	set := func(attribute string) string {
		return `"edits":[{"op":"replace","attribute":"` + attribute + `","value":"pushed"}]`
	}
	rows = append(rows, []row{
		{"scim/describe", "401 200 200 200 200 200", ``},
		{"scim/get_user", "401 403 403 404 200 200", `"id":"$SCIM_USER"`},
		{"scim/list_users", "401 403 403 200 200 200", `"count":100`},
		{"scim/list_users", "401 403 403 200 200 200", `"count":100,"filter":"userName pr"`},
		{"scim/create_user", "401 403 403 200 403 200", set("userName")},
		{"scim/update_user", "401 403 403 404 403 200", `"id":"$SCIM_USER",` + set("title")},
		{"scim/delete_user", "401 403 403 404 403 200", `"id":"$SCIM_USER"`},
		{"scim/get_group", "401 403 403 404 200 200", `"id":"$SCIM_GROUP","memberships":true`},
		{"scim/list_groups", "401 403 403 200 200 200", `"count":100,"memberships":true`},
		{"scim/create_group", "401 403 403 200 403 200", set("displayName")},
		{"scim/update_group", "401 403 403 404 403 200", `"id":"$SCIM_GROUP",` + set("displayName")},
		{"scim/delete_group", "401 403 403 404 403 200", `"id":"$SCIM_GROUP"`},
	}...)
}

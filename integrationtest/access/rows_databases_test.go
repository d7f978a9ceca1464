package access_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		request := api.ResourceCreateRequest{Username: "owner", Resources: []api.NewResource{{Type: "dav", Name: "uploads"}}}
		values["UPLOADS"] = h.Must(t, s.Admin(), api.ResourceCreate, request).Resources[0].ID
		h.Must(t, s.Admin(), api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: values["UPLOADS"], Password: h.Password})
	})
	rows = append(rows, []row{
		{"resource/set_password", "401 403 200 404 403 200", `"resource_id":"$UPLOADS","password":"$PASSWORD"`},
		{"resource/reset_password", "401 403 200 404 403 200", `"resource_id":"$UPLOADS"`},
		{"auth/check_resource", "401 403 403 401 403 200", `"type":"dav","name":"uploads","password":"$PASSWORD"`},
		{"database/list", "401 403 403 403 403 200", ``},
		{"database/purge", "401 403 403 403 403 200", `"name":"gone"`},
		{"database/reconcile", "401 403 403 403 403 409", ``},
		{"user/get", "401 403 200 404 200 200", `"username":"owner","with":["groups","last_logins","certificates","sources"]`},
	}...)
}

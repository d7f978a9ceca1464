package access_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// The server of this table has no CA or zone for users, so no certificate exists,
// and an order by a caller who is let in gets conflict.
func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		directory := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a dry run reached the CA") }))
		t.Cleanup(directory.Close)
		values["ACME_DIRECTORY"] = directory.URL + "/directory"
		h.Must(t, s.Admin(), api.ACMEProfileCreate, api.ACMEProfileCreateRequest{Name: "lab", DirectoryURL: values["ACME_DIRECTORY"], Solver: api.SolverManual})
	})
	rows = append(rows, []row{
		{"acme/profile/create", "401 403 403 403 403 200", `"name":"new","directory_url":"$ACME_DIRECTORY","solver":"manual"`},
		{"acme/profile/get", "401 403 403 403 403 200", `"profile":"lab"`},
		{"acme/profile/list", "401 403 403 403 403 200", ``},
		{"acme/profile/update", "401 403 403 403 403 200", `"profile":"lab","disabled":true`},
		{"acme/profile/delete", "401 403 403 403 403 200", `"profile":"lab"`},
		{"acme/order", "401 403 403 403 403 200", `"profile":"lab","names":["www.example.org"]`},
		{"cert/order", "401 403 409 404 403 409", `"username":"owner"`},
		{"cert/list", "401 403 200 200 200 200", `"username":"owner"`},
		{"cert/get", "401 403 403 404 404 404", `"certificate_id":"none"`},
		{"cert/get_key", "401 403 403 404 403 404", `"certificate_id":"none"`},
		{"cert/renew", "401 403 403 404 403 404", `"certificate_id":"none"`},
		{"cert/revoke", "401 403 403 404 403 404", `"certificate_id":"none"`},
		{"cert/continue", "401 403 403 403 403 404", `"certificate_id":"none"`},
	}...)
}

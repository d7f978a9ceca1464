package access_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		h.Must(t, s.Admin(), api.GroupCreate, api.GroupCreateRequest{Name: "roster", Tenant: "acme"})
		request := api.BulkPreviewRequest{Action: api.BulkEnable, Search: api.UserSearchRequest{Pattern: "nobody"}}
		values["BULK"] = h.Must(t, s.Admin(), api.BulkStart, api.BulkStartRequest{BulkPreviewRequest: request}).Bulk.ID
	})
	rows = append(rows, []row{
		{"group/set_members", "401 403 403 404 403 200", `"group":"roster","usernames":["owner"]`},
		{"bulk/preview", "401 403 403 200 403 200", `"action":"disable","search":{}`},
		{"bulk/start", "401 403 403 409 403 200", `"action":"disable","search":{"pattern":"owner"},"count":1`},
		{"bulk/get", "401 403 403 404 200 200", `"bulk_id":"$BULK"`},
		{"bulk/list", "401 403 403 200 200 200", ``},
		{"bulk/cancel", "401 403 403 404 403 200", `"bulk_id":"$BULK"`},
	}...)
}

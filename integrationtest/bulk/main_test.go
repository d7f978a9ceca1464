package bulk_test

import (
	"fmt"
	"slices"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

// enrol imports users without passwords, named by the prefix and a number.
func enrol(t *testing.T, admin *h.Caller, prefix, tenant string, count int) (names []string) {
	t.Helper()
	var rows []api.ImportRow
	for i := range count {
		name := fmt.Sprintf("%s%04d", prefix, i)
		names, rows = append(names, name), append(rows, api.ImportRow{User: api.PortableUser{Name: name, Tenant: tenant, Email: name + "@example.net"}})
	}
	for some := range slices.Chunk(rows, api.MaxImportRows) {
		for _, result := range h.Must(t, admin, api.UserImport, api.UserImportRequest{Rows: some}).Results {
			h.Equal(t, result.Username, result.Outcome, api.ImportCreated)
		}
	}
	return names
}

func matching(action api.BulkAction, pattern string) api.BulkPreviewRequest {
	return api.BulkPreviewRequest{Action: action, Search: api.UserSearchRequest{Pattern: pattern}}
}

// start confirms the preview's count.
func start(t *testing.T, c *h.Caller, request api.BulkPreviewRequest) string {
	t.Helper()
	count := h.Must(t, c.With(api.Options{}), api.BulkPreview, request).Count
	return h.Must(t, c, api.BulkStart, api.BulkStartRequest{BulkPreviewRequest: request, Count: count}).Bulk.ID
}

func await(t *testing.T, c *h.Caller, id string) (b api.Bulk) {
	t.Helper()
	h.Eventually(t, func() error {
		if b = h.Must(t, c, api.BulkGet, api.BulkRequest{BulkID: id}).Bulk; b.Status == api.BulkRunning {
			return fmt.Errorf("it is at %+v", b)
		}
		return nil
	})
	return b
}

func outcome(b api.Bulk) string {
	return fmt.Sprintf("%s: %d changed, %d unchanged, %d failed", b.Status, b.Changed, b.Unchanged, b.Failed)
}

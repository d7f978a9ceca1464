//go:build !short

package databases_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestKeptDatabasesCountAgainstTheirOwnersLimit(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := start(t, store, "owner_limits: {db: 2}\n"+configFor(startHost(t).dsn()))
		first, olafs := s.create("mira", "first"), s.create("olaf", "shop")
		mira := s.User("mira")
		add := func(user string, beside accountserver.Resource, name string) api.ResourceCreateRequest {
			return api.ResourceCreateRequest{Username: user, Resources: []api.NewResource{{Type: "db", Name: name, ParentID: beside.ParentID}}}
		}
		second := h.Must(t, mira, api.ResourceCreate, add("mira", first, "second")).Resources[0]
		s.idle()
		for _, db := range []accountserver.Resource{first, second} {
			h.Must(t, mira, api.ResourceDelete, api.ResourceRequest{ResourceID: db.ID})
		}
		third := add("mira", first, "third")
		h.Refused(t, mira, api.ResourceCreate, third, accountserver.CodeForbidden)
		h.Equal(t, "what is kept", s.kept(), []string{"first on 1", "second on 1"})
		h.Refused(t, mira, api.ResourceCreate, third, accountserver.CodeForbidden)
		h.Must(t, s.admin.With(api.Options{DryRun: true}), api.ResourceCreate, third)
		h.Must(t, s.User("olaf"), api.ResourceCreate, add("olaf", olafs, "stock"))

		h.Must(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: "first"})
		h.Must(t, mira, api.ResourceCreate, third)
		s.idle()

		// A database that has changed hands counts for its new owner alone.
		h.Must(t, s.admin, api.ResourceTransfer, api.ResourceTransferRequest{ResourceID: first.ParentID, Username: "olaf"})
		h.Must(t, mira, api.ResourceCreate, api.ResourceCreateRequest{Username: "mira", Resources: siteWith("diary", "fourth")})
	})
}

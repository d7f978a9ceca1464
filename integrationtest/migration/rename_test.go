//go:build !short

package migration_test

import (
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestRenamesAndTransfersReachBothStores(t *testing.T) {
	t.Parallel()
	slapd := servers.SharedSlapd(t)
	base, conn := slapd.NewBase(t), slapd.Admin(t)
	addPerson(t, conn, base, "mira", "mira@example.net")
	addPerson(t, conn, base, "tomas", "tomas@example.net")
	uuidOf := func(name string) string {
		found, err := conn.Search(goldap.NewSearchRequest(base, goldap.ScopeWholeSubtree, 0, 0, 0, false, "(uid="+name+")", []string{"entryUUID"}, nil))
		h.Check(t, err)
		h.Equal(t, "entries of "+name, len(found.Entries), 1)
		return found.Entries[0].GetAttributeValue("entryUUID")
	}
	uuid := uuidOf("mira")
	m := move{h.Prepare(t, h.Options{}), t, h.LDAPConfig(slapd.URI, base), "ldap", "sql"}
	// The names sort both before and after the old ones, which decides the order of the repairs.
	for _, step := range []struct{ phase, from, to string }{{"write_both", "mira", "abel"}, {"write_both", "abel", "zora"}, {"read_new", "zora", "berg"}, {"read_new", "berg", "voss"}} {
		admin := m.enter(step.phase)
		box := h.Must(t, admin, api.ResourceCreate, api.ResourceCreateRequest{Username: "tomas", Resources: []api.NewResource{{Type: "email", Name: step.to + "@example.org"}}})
		h.Must(t, admin, api.UserRename, api.UserRenameRequest{Username: step.from, NewName: step.to})
		h.Must(t, admin, api.ResourceTransfer, api.ResourceTransferRequest{ResourceID: box.Resources[0].ID, Username: step.to})
		h.Must(t, admin, api.MigrationBackfill, api.MigrationPageRequest{})
		m.settled()
		h.Refused(t, admin, api.UserGet, api.UserRequest{Username: step.from}, accountserver.CodeNotFound)
		h.Equal(t, "the entry is the same one", uuidOf(step.to), uuid)
	}
}

package accounts_test

import (
	"maps"
	"slices"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestAConflictNamesTheValueThatIsTaken(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		names := func(refusal accountserver.Error, want ...string) {
			t.Helper()
			h.Equal(t, refusal.Message, slices.Sorted(maps.Keys(refusal.Fields)), want)
		}
		creating := func(user api.NewUser) accountserver.Error {
			t.Helper()
			return h.Refused(t, admin, api.UserCreate, api.UserCreateRequest{User: user}, conflict)
		}
		h.CreateTenant(t, admin, "acme")
		mira := h.CreateUser(t, admin, api.NewUser{Name: "mira", Email: "mira@example.net", Resources: []api.NewResource{
			mailbox("box@example.org"), resource("web", "site", resource("db", "blog")),
		}})
		tomas := h.CreateUser(t, admin, api.NewUser{Name: "tomas", Tenant: "acme", Email: "mira@example.net", Resources: []api.NewResource{mailbox("tomas@example.org")}})
		own := tomas.Resources[0].ID

		names(creating(api.NewUser{Name: "Mira", DisplayName: "mira"}), "user.name")
		names(creating(api.NewUser{Name: "mira@example.net", Email: "Mira@example.net"}), "user.email")
		names(creating(api.NewUser{Name: "ida", UID: mira.UID}), "user.uid")
		names(creating(api.NewUser{Name: "ida", DNSLabel: "mira"}), "user.dns_label")
		names(creating(api.NewUser{Name: "box@example.org", Email: "box@example.org", Resources: []api.NewResource{mailbox("Box@example.org")}}), "user.resources[0].name")
		names(creating(api.NewUser{Name: "ida", Resources: []api.NewResource{resource("web", "ida"), mailbox("ida@example.org", "a@example.org", "box@example.org")}}),
			"user.resources[1].email.aliases[1]")
		names(h.Refused(t, admin, api.ResourceCreate, add("tomas", resource("web", "blog", resource("db", "blog"))), conflict), "resources[0].resources[0].name")
		names(h.Refused(t, admin, api.ResourceEmailAddAlias, api.AliasRequest{ResourceID: own, Addr: "box@example.org"}, conflict), "addr")
		names(h.Refused(t, admin, api.ResourceRename, newName(own, "box@example.org"), conflict), "name")
		names(h.Refused(t, admin, api.UserRename, renaming("tomas", "mira"), conflict), "new_name")
		names(h.Refused(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "tomas", UID: &mira.UID}, conflict), "uid")
		names(h.Refused(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", Tenant: new("acme")}, conflict), "tenant")
		names(h.Refused(t, admin.With(api.Options{IfVersion: new(int64(9))}), api.UserUpdate, setLang("mira", "fi"), conflict), "if_version")
		keyed := admin.WithHeader(api.HeaderIdempotencyKey, "once")
		h.Must(t, keyed, api.UserUpdate, setLang("mira", "fi"))
		names(h.Refused(t, keyed, api.UserUpdate, setLang("mira", "sv"), conflict), api.HeaderIdempotencyKey)
		// No field is the cause of this one.
		names(h.Refused(t, admin, api.DNSGetDomain, named("mira"), conflict))

		row := api.PortableUser{Name: "ida", Email: "mira@example.net"}
		names(*h.Must(t, admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: row}}}).Results[0].Error, "email")
	})
}

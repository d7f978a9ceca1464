package accounts_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestEverySpellingOfANameFindsOneAccount(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		mira := h.CreateUser(t, admin, api.NewUser{Name: "Mira.Voss@Example.org"})
		for _, name := range []string{"mira.voss@example.org", "mira.voss@example.org ", "MIRA.VOSS@EXAMPLE.ORG"} {
			h.Equal(t, "get", h.GetUser(t, admin, name).ID, mira.ID)
			h.Equal(t, "check", h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: name, Password: h.Password}).User.ID, mira.ID)
			h.Equal(t, "update", h.Must(t, admin, api.UserUpdate, setLang(name, "de")).User.ID, mira.ID)
			h.Equal(t, "search", userNames(h.Must(t, admin, api.UserSearch, api.UserSearchRequest{Pattern: name}).Users), []string{mira.Name})
			h.Refused(t, admin, api.UserCreate, newUser(name), conflict)
		}

		h.CreateUser(t, admin, api.NewUser{Name: "plain", Email: "rene@example.org"})
		h.CreateUser(t, admin, api.NewUser{Name: "accent", Email: "ren\u00e9@example.org"})
		const decomposed = "rene\u0301@example.org"
		h.Refused(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "third", Email: decomposed}}, conflict)
		h.Equal(t, "by address", userNames(h.Must(t, admin, api.UserSearch, api.UserSearchRequest{Email: decomposed}).Users), []string{"accent"})

		box := create(t, admin, "ida", mailbox("ida@bücher.example")).Resources[0]
		for _, addr := range []string{"ida@bücher.example", "ida@xn--bcher-kva.example"} {
			h.Refused(t, admin, api.ResourceCreate, add("plain", mailbox(addr)), conflict)
			h.Equal(t, "available", available(t, admin, "email", addr), false)
			for _, query := range []api.ResourceSearchRequest{{Addr: addr}, {Pattern: addr}} {
				h.Equal(t, "found", h.Must(t, admin, api.ResourceSearch, query).Resources, []api.OwnedResource{{Resource: box, Owner: "ida"}})
			}
		}
	})
}

func TestMailboxesAliasesAndListsShareOneNameSpace(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		create(t, admin, "ida", mailbox("ida@example.org", "hello@example.org"), resource("list", "news@example.org"))
		own := create(t, admin, "mira", mailbox("mira@example.org")).Resources[0].ID
		for _, addr := range []string{"ida@example.org", "Hello@example.org", "news@example.org", "mira@example.org"} {
			h.Refused(t, admin, api.ResourceEmailAddAlias, api.AliasRequest{ResourceID: own, Addr: addr}, conflict)
			h.Refused(t, admin, api.ResourceCreate, add("mira", resource("list", addr)), conflict)
			h.Refused(t, admin, api.UserCreate, newUser("other", mailbox("other@example.org", addr)), conflict)
		}
		alias := api.AliasRequest{ResourceID: own, Addr: "Voss@example.org"}
		h.Equal(t, "aliases", h.Must(t, admin, api.ResourceEmailAddAlias, alias).Resource.Email.Aliases, []string{"voss@example.org"})
		h.Equal(t, "receivers", len(h.Must(t, admin, api.ResourceSearch, api.ResourceSearchRequest{Addr: alias.Addr}).Resources), 1)
		h.Equal(t, "aliases", h.Must(t, admin, api.ResourceEmailDeleteAlias, alias).Resource.Email.Aliases, nil)
		h.Refused(t, admin, api.ResourceEmailDeleteAlias, alias, notFound)
	})
}

package accounts_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestUpdateChangesOnlyWhatItNames(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		want := h.CreateUser(t, admin, api.NewUser{
			Name: "mira", Email: "mira@example.net", EmailVerified: true, FirstName: "Mira", Roles: []string{"editor"},
			Attributes: map[string]string{"a": "1", "b": "2"}, Resources: []api.NewResource{mailbox("mira@example.org")},
		})
		got := h.Must(t, admin, api.UserUpdate, setLang("mira", "de")).User
		want.Lang, want.Version, want.UpdatedAt = "de", want.Version+1, got.UpdatedAt
		h.Equal(t, "stored", h.GetUser(t, admin, "mira"), want)
		h.Equal(t, "a save that changes nothing", h.Must(t, admin, api.UserUpdate, setLang("mira", "de")).User, want)

		racing := []string{`"last_name":"Voss"`, `"display_name":"M"`, `"attributes":{"a":null}`, `"attributes":{"c":"3"}`, `"email":"new@example.net"`}
		h.Check(t, errors.Join(atOnce(len(racing), func(i int) error {
			return admin.Post("user/update", `{"username":"mira",`+racing[i]+`}`).Err
		})...))
		got = h.GetUser(t, admin, "mira")
		want.LastName, want.DisplayName, want.Attributes = "Voss", "M", map[string]string{"b": "2", "c": "3"}
		want.Email, want.EmailVerified = "new@example.net", false
		want.Version, want.UpdatedAt = want.Version+int64(len(racing)), got.UpdatedAt
		h.Equal(t, "after the race", got, want)
	})
}

func TestCreatesAtOnceAllSucceed(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		h.Check(t, errors.Join(atOnce(50, func(i int) error {
			_, err := h.Try(admin, api.UserCreate, newUser(fmt.Sprint("user", i)))
			return err
		})...))
		uids := map[int64]bool{}
		for _, user := range h.Must(t, admin, api.UserSearch, api.UserSearchRequest{}).Users {
			uids[user.UID] = true
		}
		h.Equal(t, "distinct UIDs", len(uids), 50)
	})
}

func TestSearchFiltersAndPages(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		names := []string{"a_a", "aba", "ccc", "ddd", "eee"}
		for _, name := range names {
			h.CreateUser(t, admin, api.NewUser{Name: name, Attributes: map[string]string{`te"am`: name}})
		}
		h.Must(t, admin, api.UserDisable, named("ddd"))
		for want, query := range map[string]api.UserSearchRequest{
			"a_a aba": {Pattern: "A*"}, "a_a": {Pattern: "*_*"}, "": {Pattern: "%"},
			"ddd": {Status: "inactive"}, "eee": {Attributes: map[string]string{`te"am`: "eee"}},
		} {
			h.Equal(t, "found", strings.Join(userNames(h.Must(t, admin, api.UserSearch, query).Users), " "), want)
		}
		page := h.Must(t, admin, api.UserSearch, api.UserSearchRequest{Page: api.Page{Limit: 2}})
		seen := userNames(page.Users)
		h.Must(t, admin, api.UserDelete, named("aba"))
		for page.NextCursor != "" {
			page = h.Must(t, admin, api.UserSearch, api.UserSearchRequest{Page: api.Page{Limit: 2, Cursor: page.NextCursor}})
			seen = append(seen, userNames(page.Users)...)
		}
		h.Equal(t, "pages", seen, names)
	})
}

func TestCreateIsAllOrNothing(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		create(t, admin, "ida", resource("web", "shop", resource("db", "taken")))
		wanted := []api.NewResource{mailbox("mira@example.org"), resource("web", "blog", resource("db", "taken"))}
		h.Refused(t, admin, api.UserCreate, newUser("mira", wanted...), conflict)
		h.Refused(t, admin, api.UserGet, named("mira"), notFound)
		create(t, admin, "mira")
		h.Refused(t, admin, api.ResourceCreate, add("mira", wanted...), conflict)
		h.Equal(t, "resources", h.GetUser(t, admin, "mira").Resources, nil)
		h.Equal(t, "available", available(t, admin, "email", "mira@example.org") && available(t, admin, "web", "blog"), true)
	})
}

func TestUIDsStayWithinLimitsAndAreNeverReused(t *testing.T) {
	scenario(t, "{min_backend_uid: 2000, max_backend_uid: 2003}", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		withUID := func(uid int64) api.UserCreateRequest {
			return api.UserCreateRequest{User: api.NewUser{Name: "chosen", UID: uid}}
		}
		h.Refused(t, admin, api.UserCreate, withUID(1999), invalid, "user.uid")
		h.Refused(t, admin, api.UserCreate, withUID(2004), invalid, "user.uid")
		h.Equal(t, "first", create(t, admin, "first").UID, 2000)
		h.Must(t, admin, api.UserDelete, named("first"))
		h.Must(t, admin, api.UserReleaseName, api.UserReleaseNameRequest{Username: "first"})
		h.Refused(t, admin, api.UserCreate, withUID(2000), conflict)
		h.Must(t, admin, api.UserCreate, withUID(2001))
		h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "chosen", UID: new(int64(2002))})
		h.Equal(t, "last", create(t, admin, "last").UID, 2003)
		h.Refused(t, admin, api.UserCreate, newUser("extra"), conflict)
	})
}

func TestRenewPutsOffExpiry(t *testing.T) {
	scenario(t, "expiry: {lifetime: 240h}", func(t *testing.T, s *h.Server, admin *h.Caller) {
		h.CreateUser(t, admin, api.NewUser{Name: "mira"})
		check := api.AuthCheckRequest{Username: "mira", Password: h.Password}
		s.Advance(11 * day)
		h.Refused(t, admin, api.AuthCheck, check, accountserver.CodeLoginFailed)
		h.Must(t, admin, api.UserRenew, named("mira"))
		h.Must(t, admin, api.AuthCheck, check)
	})
}

func TestNobodysUIDsAreNotAssigned(t *testing.T) {
	admin := h.Start(t, h.Options{Config: "min_backend_uid: 65533"}).Admin()
	h.Equal(t, "UIDs", []int64{create(t, admin, "mira").UID, create(t, admin, "noor").UID}, []int64{65533, 65536})
}

func TestASearchNamesAllItsFaults(t *testing.T) {
	admin := h.Start(t, h.Options{}).Admin()
	h.IsError(t, admin.Post("user/search", `{"bogus": 1, "limit": 5000}`).Err, invalid, "bogus", "limit")
}

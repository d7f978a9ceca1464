package accounts_test

import (
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestDeletionForgetsValuesAndHoldsNames(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		h.CreateUser(t, admin.WithHeader(api.HeaderIdempotencyKey, "one"), api.NewUser{
			Name: "mira", FirstName: "Secretfirst", Email: "secretcontact@example.net", Attributes: map[string]string{"phone": "secretphone"},
			Resources: []api.NewResource{mailbox("secretbox@example.org", "secretalias@example.org"), resource("web", "secretsite")},
		})
		h.Must(t, admin.WithHeader(api.HeaderIdempotencyKey, "two"), api.UserUpdate, api.UserUpdateRequest{Username: "mira", FirstName: new("Secretsecond")})
		personal := []string{"Secretfirst", "Secretsecond", "secretcontact", "secretphone", "secretbox", "secretalias", "secretsite", "replies: "}
		h.Contains(t, s.Dump(), personal...)
		h.Must(t, admin, api.UserDelete, named("mira"))
		h.Refused(t, admin, api.UserGet, named("mira"), notFound)
		h.Lacks(t, s.Dump(), personal...)
		entries := h.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Username: "mira"}).Entries
		h.Equal(t, "calls", each(entries, func(e api.AuditEntry) string { return e.Call }), []string{"user/delete", "user/update", "user/create"})
		h.Equal(t, "changes", entries[1].Changes, []api.FieldChange{{Field: "first_name"}})

		h.Refused(t, admin, api.UserCreate, newUser("Mira"), conflict)
		h.Refused(t, admin, api.UserCreate, newUser("heir", mailbox("secretalias@example.org")), conflict)
		h.Equal(t, "released", h.Must(t, admin, api.UserReleaseName, api.UserReleaseNameRequest{Addr: "SecretAlias@example.org"}).Released, 1)
		h.Lacks(t, s.Dump(), personal...)
		h.Equal(t, "the alias", available(t, admin, "email", "secretalias@example.org"), true)
		h.Equal(t, "the mailbox", available(t, admin, "email", "secretbox@example.org"), false)
		h.Equal(t, "released", h.Must(t, admin, api.UserReleaseName, api.UserReleaseNameRequest{Username: "mira"}).Released, 2)
		h.Refused(t, admin, api.UserReleaseName, api.UserReleaseNameRequest{Username: "mira"}, notFound)

		again := newUser("mira", mailbox("secretbox@example.org"))
		h.Must(t, admin, api.UserCreate, again)
		h.Must(t, admin, api.UserDelete, named("mira"))
		s.Advance(89 * day)
		h.Refused(t, admin, api.UserCreate, again, conflict)
		s.Advance(2 * day)
		h.Must(t, admin, api.UserCreate, again)
	})
}

func TestAStoredReplyGoesWithTheUserThatItOnlyConcerns(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		keyFor := func(name string) (api.APIKeyCreateReply, error) {
			return h.Try(admin.WithHeader(api.HeaderIdempotencyKey, name), api.APIKeyCreate, api.APIKeyCreateRequest{Name: "script", Username: name})
		}
		first := map[string]string{}
		for _, name := range []string{"mira", "tomas"} {
			h.Must(t, admin, api.UserCreate, newUser(name))
			reply, err := keyFor(name)
			h.Check(t, err)
			first[name] = reply.Key
		}
		// The reply to the deletion itself must stay, or its retry would fail.
		for range 2 {
			h.Must(t, admin.WithHeader(api.HeaderIdempotencyKey, "delete"), api.UserDelete, named("mira"))
		}
		h.Equal(t, "stored replies", strings.Count(s.Dump(), "replies: "), 2)
		if reply, err := keyFor("mira"); err == nil {
			t.Fatalf("the reply about a deleted user was given again: %+v", reply.APIKey)
		}
		again, err := keyFor("tomas")
		h.Check(t, err)
		h.Equal(t, "the key in the other user's reply", again.Key, first["tomas"])
	})
}

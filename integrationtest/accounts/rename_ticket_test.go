package accounts_test

import (
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestTheTicketForAFormerNameStopsWithItsUser(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{Config: "cache: {enabled: true}"})
	admin, desk := s.Admin(), s.Principal("acme", accountserver.PermissionUserWrite)
	h.CreateUser(t, admin, api.NewUser{Name: "mvoss", Tenant: "acme"})
	h.Must(t, admin, api.UserRename, api.UserRenameRequest{Username: "mvoss", NewName: "mberg"})
	ticket := s.User("mvoss", h.AdminGroup)
	works := func() { t.Helper(); h.Must(t, ticket, api.UserSearch, api.UserSearchRequest{}) }
	stopped := func() {
		t.Helper()
		h.Refused(t, ticket, api.UserSearch, api.UserSearchRequest{}, accountserver.CodeUnauthenticated)
	}
	works()
	h.Must(t, admin, api.UserDisable, named("mberg"))
	stopped()
	h.Must(t, admin, api.UserEnable, named("mberg"))
	works()

	// A tenant cannot stop an administrator of the whole server.
	h.Must(t, desk, api.UserDisable, named("mberg"))
	works()
	h.Must(t, admin, api.UserEnable, named("mberg"))

	h.CreateUser(t, admin, api.NewUser{Name: "tlund", ExpiresAt: s.Now().Add(10 * time.Minute)})
	h.Must(t, admin, api.UserRename, api.UserRenameRequest{Username: "tlund", NewName: "tberg"})
	ticket = s.User("tlund", h.AdminGroup)
	works()
	s.Advance(11 * time.Minute)
	stopped()
}

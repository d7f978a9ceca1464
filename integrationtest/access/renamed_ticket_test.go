package access_test

import (
	"testing"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestAWriteUnderWayEndsWithItsRenamedAdministrator(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin, pipeline := s.Admin(), s.Daemon.Server().Pipeline
	h.CreateUser(t, admin, api.NewUser{Name: "mvoss"})
	h.Must(t, admin, api.UserRename, api.UserRenameRequest{Username: "mvoss", NewName: "mberg"})
	identified, err := pipeline.Identify(t.Context(), actions.Credential{Bearer: s.Ticket("mvoss", h.AdminGroup)})
	h.Check(t, err)
	create := func(name string) error {
		_, err := actions.Serve(t.Context(), pipeline, api.PrincipalCreate, actions.Input{Caller: identified}, &api.PrincipalCreateRequest{Name: name})
		return err
	}
	h.Check(t, create("before"))
	h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "mberg"})
	h.IsError(t, create("after"), accountserver.CodeUnauthenticated)
}

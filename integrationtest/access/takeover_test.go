package access_test

import (
	"fmt"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// mailUser makes a user of the tenant "post", and returns the id of its one resource as a field.
func mailUser(t *testing.T, s *h.Server, name, contact string, kind accountserver.ResourceType, address string) string {
	t.Helper()
	user := api.NewUser{Name: name, Tenant: "post", Email: contact, Resources: []api.NewResource{{Type: kind, Name: address}}}
	return fmt.Sprintf(`"resource_id":%q`, h.Must(t, s.Admin(), api.UserCreate, api.UserCreateRequest{User: user}).User.Resources[0].ID)
}

func strengthen(t *testing.T, s *h.Server, name string) {
	t.Helper()
	h.Grant(t, s.Admin(), api.AccessSubject{Username: name}, "post", "audit.read")
}

// ownListAsContact sends a stronger user's reset mail nowhere else by a list of that same user.
func ownListAsContact(t *testing.T, s *h.Server) {
	panel := s.Principal("post", "user.write", "resource.write")
	mailbox := mailUser(t, s, "dean", "dean@example.org", "email", "dean@example.org")
	const admins = `"list":{"admins":["thief@example.net"]}`
	const create = `"username":"dean","resources":[{"type":"list","name":"dean@example.org",` + admins + `}]`
	strengthen(t, s, "dean")
	post(t, panel, 200, "resource/delete", mailbox)
	post(t, panel, 409, "resource/create", create)
	post(t, panel, 200, "resource/create", `"username":"dean","resources":[{"type":"email","name":"dean@example.org"}]`)

	list := mailUser(t, s, "board", "board@example.org", "list", "board@example.org")
	post(t, panel, 200, "resource/update", list+`,"dry_run":true,`+admins)
	strengthen(t, s, "board")
	post(t, panel, 403, "resource/update", list+","+admins)
	post(t, keyOf(t, s, "board", "resource.write"), 403, "resource/update", list+","+admins)
	post(t, keyOf(t, s, "board"), 200, "resource/update", list+","+admins)
}

// chainOfMailboxes has each user receive the next one's reset mail, and the last the first's.
func chainOfMailboxes(t *testing.T, s *h.Server) {
	panel := s.Principal("post", "user.write", "resource.write", "access.write")
	mailUser(t, s, "clerk", "rector@example.org", "email", "clerk@example.org")
	mailUser(t, s, "deputy", "clerk@example.org", "email", "deputy@example.org")
	mailUser(t, s, "rector", "deputy@example.org", "email", "rector@example.org")
	post(t, panel, 200, "user/reset_password", `"username":"clerk"`)
	post(t, panel, 200, "apikey/create", `"username":"clerk","name":"x"`)
	strengthen(t, s, "rector")
	for _, name := range []string{"deputy", "clerk"} {
		user := fmt.Sprintf(`"username":%q`, name)
		post(t, panel, 403, "user/reset_password", user)
		post(t, panel, 403, "apikey/create", user+`,"name":"x"`)
		// Shutting the user out gains nothing, and must not wait for an administrator.
		post(t, panel, 200, "user/disable", user)
		post(t, panel, 403, "user/enable", user)
	}
}

func moveGainsNothing(t *testing.T, s *h.Server) {
	admin := s.Admin()
	h.CreateTenant(t, admin, "clinic")
	h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "patient", Tenant: "clinic"}})
	mover := s.Principal("survey", "user.write", "identifier.read")
	subject := api.AccessSubject{Principal: h.Must(t, mover, api.CallerGet, api.Empty{}).Principal}
	h.Grant(t, admin, subject, "clinic", "user.write")
	const move = `"username":"patient","tenant":"survey"`
	post(t, mover, 403, "user/update", move)
	post(t, mover, 404, "identifier/list", `"username":"patient"`)
	h.Grant(t, admin, subject, "clinic", "identifier.read")
	post(t, mover, 200, "user/update", move)
}

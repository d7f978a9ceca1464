package access_test

import (
	"fmt"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func credentialsOf(name, password string) string {
	return fmt.Sprintf(`"username":%q,"password":%q`, name, password)
}

func signIn(t *testing.T, s *h.Server, panel *h.Caller, name, password string) *h.Caller {
	t.Helper()
	return s.Bearer(h.Must(t, panel, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: name}, Password: password}).Token)
}

// panelOfOneTenant runs a user's whole life by a key that can do nothing else.
func panelOfOneTenant(t *testing.T, s *h.Server) {
	admin := s.Admin()
	panel := s.Principal("shop", "user.read", "user.write", "resource.read", "resource.write", "auth.login", "auth.check", "audit.read", "events.read")
	h.CreateTenant(t, admin, "bank")
	stranger := h.CreateUser(t, admin, api.NewUser{Name: "stranger", Tenant: "bank", Email: "shared@example.net", Resources: []api.NewResource{{Type: "email", Name: "stranger@example.org"}}})
	strangerToken := h.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "stranger"}, Password: h.Password}).Token

	const ida = `"username":"ida"`
	user := h.CreateUser(t, panel, api.NewUser{Name: "ida", Email: "shared@example.net", Resources: []api.NewResource{{Type: "email", Name: "ida@example.org"}}})
	h.Equal(t, "tenant", user.Tenant, "shop")
	post(t, panel, 200, "user/update", ida+`,"lang":"fi"`)
	post(t, panel, 200, "resource/email/add_alias", fmt.Sprintf(`"resource_id":%q,"addr":"ida.b@example.org"`, user.Resources[0].ID))
	post(t, panel, 200, "auth/check", credentialsOf("ida", h.Password))
	byAddress := api.AuthLoginRequest{LoginName: api.LoginName{Email: "shared@example.net"}, Password: h.Password}
	h.Equal(t, "signed in by an address that two tenants have", h.Must(t, panel, api.AuthLogin, byAddress).User.Name, "ida")
	post(t, panel, 200, "user/change_password", credentialsOf("ida", "a second lantern 72")+fmt.Sprintf(`,"cur_password":%q`, h.Password))
	password := h.Must(t, panel, api.UserResetPassword, api.UserResetPasswordRequest{Username: "ida"}).Password
	session := signIn(t, s, panel, "ida", password)
	post(t, session, 200, "user/get", ida)
	post(t, panel, 200, "user/disable", ida)
	post(t, session, 401, "user/get", ida)
	post(t, panel, 200, "user/enable", ida)
	post(t, panel, 200, "user/renew", ida)

	// Another tenant's user is like none, even to one who knows its password.
	byAddress.Tenant = "bank"
	h.Refused(t, panel, api.AuthLogin, byAddress, accountserver.CodeLoginFailed)
	for range 3 {
		for _, call := range []string{"auth/check", "auth/login"} {
			s.Advance(longestDelay)
			post(t, panel, 401, call, credentialsOf("stranger", h.Password))
		}
	}
	post(t, admin, 200, "auth/check", credentialsOf("stranger", h.Password))
	post(t, panel, 404, "session/get", fmt.Sprintf(`"token":%q`, strangerToken))
	post(t, panel, 404, "resource/get", fmt.Sprintf(`"resource_id":%q`, stranger.Resources[0].ID))
	for _, call := range []string{"user/get", "user/update", "user/disable", "user/delete", "user/reset_password", "user/reset_second_factors", "session/list"} {
		post(t, panel, 404, call, `"username":"stranger"`)
	}
	for _, call := range []string{"user/search", "resource/search", "audit/search", "events/list"} {
		seen := string(panel.Post(call, `{}`).Body)
		h.Contains(t, seen, "ida")
		h.Lacks(t, seen, "stranger", "bank")
	}
	post(t, panel, 403, "auth/check", credentialsOf("ida", password)+`,"with_encryption_key":true`)
	post(t, panel, 403, "user/create", `"user":{"name":"mole","tenant":"bank"}`)
	post(t, panel, 403, "user/update", ida+`,"tenant":"bank"`)
	post(t, panel, 403, "user/update", ida+`,"tenant":""`)
	for _, call := range api.Calls() {
		topic, _, _ := strings.Cut(string(call.Access.Permission), ".")
		if !call.Access.AnyCaller && !map[string]bool{"user": true, "resource": true, "auth": true, "audit": true, "events": true}[topic] {
			post(t, panel, 403, call.Path, "")
		}
	}

	post(t, panel, 200, "user/delete", ida)
	post(t, admin, 404, "user/get", ida)
}

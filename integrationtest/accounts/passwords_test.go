package accounts_test

import (
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestPasswords(t *testing.T) {
	scenario(t, "forbidden_passwords: [Password123]", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		failure := func(name, password string) string {
			t.Helper()
			return h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: name, Password: password}, accountserver.CodeLoginFailed).Message
		}
		long, request := strings.Repeat("a", 72), newUser("mira")
		for _, request.Password = range []string{"short", "pASSWORD123", long + long} {
			h.Refused(t, admin, api.UserCreate, request, invalid, "password")
		}
		request.Password = long + "X"
		h.Equal(t, "scheme", h.Must(t, admin, api.UserCreate, request).User.PasswordScheme, "argon2id")
		h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: long + "X"})
		usual := failure("mira", long+"Y")
		h.Equal(t, "a missing user", failure("nobody", long), usual)
		h.Must(t, admin, api.UserDisable, named("mira"))
		h.Equal(t, "a disabled user", failure("mira", long+"X"), usual)
		request.GeneratePassword = true
		h.Refused(t, admin, api.UserCreate, request, invalid, "password", "generate_password")

		create(t, admin, "bare")
		h.Equal(t, "has_password", h.GetUser(t, admin, "bare").HasPassword, false)
		h.Equal(t, "a user without a password", failure("bare", long), usual)
		h.Equal(t, "an empty password", failure("bare", ""), usual)
		h.Must(t, admin, api.UserDelete, named("bare"))
	})
}

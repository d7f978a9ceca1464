package credentials_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestTheKeyNeedsItsOwnPermission(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{Config: "auto_enable_encryption: true"})
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})
	smtp := s.Principal("", accountserver.PermissionAuthCheck)
	imap := s.Principal("", accountserver.PermissionAuthCheck, accountserver.PermissionAuthKeys)
	request := check("mira", h.Password)
	h.Equal(t, "the key, unasked", h.Must(t, imap, api.AuthCheck, request).EncryptionKey, "")
	h.Must(t, smtp, api.AuthCheck, request)
	request.WithEncryptionKey = true
	h.Refused(t, smtp, api.AuthCheck, request, forbidden)
	h.Contains(t, h.Must(t, imap, api.AuthCheck, request).EncryptionKey, "AGE-SECRET-KEY-")
}

func TestAUserWithoutAPassword(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		for name, hash := range map[string]string{"none": "", "blank": "{SHA}2jmj7l5rSw0yVb/vlWAYkK/YBwk="} {
			h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name}, PasswordHash: hash})
			h.GetUser(t, admin, name)
			for _, password := range []string{"", h.Password} {
				h.Refused(t, admin, api.AuthCheck, check(name, password), failed)
				h.Refused(t, admin, api.AuthLogin, login(name, password, api.SecondFactor{}), failed)
			}
			h.Must(t, admin, api.UserDelete, named(name))
		}
	})
}

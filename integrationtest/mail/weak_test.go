package mail_test

import (
	"os"
	"path/filepath"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestTheExampleConfigurationRefusesWhatIsUnsafe(t *testing.T) {
	t.Parallel()
	example, err := os.ReadFile(filepath.Join(h.Root(), "config.example.yml"))
	h.Check(t, err)
	s := start(t, h.Options{Config: string(example) + "\nmail: {" + links + "}"})
	const invalid, answer = accountserver.CodeInvalid, "a ferry to the moon"
	for _, name := range []string{"www-data", "mysql", "sudo"} {
		h.Refused(t, s.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name}}, invalid, "user.name")
	}
	h.Refused(t, s.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "first", UID: 1000}}, invalid, "user.uid")

	user := api.NewUser{Name: "kolibrix", Email: "kolibrix@example.net", EmailVerified: true}
	weak := []string{"password", "Kolibrix2026!"}
	for _, password := range weak {
		h.Refused(t, s.admin, api.UserCreate, api.UserCreateRequest{User: user, Password: password}, invalid, "password")
		row := api.ImportRow{User: api.PortableUser{Name: user.Name}, Password: password}
		h.IsError(t, h.Must(t, s.admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{row}}).Results[0].Error, invalid, "password")
	}
	h.Equal(t, "the first UID", h.Must(t, s.admin, api.UserCreate, api.UserCreateRequest{User: user}).User.UID, 10000)
	accept := s.invite(user.Name)
	for _, accept.Password = range weak {
		h.Refused(t, s.panel, api.AuthAcceptInvitation, accept, invalid, "password")
	}
	accept.Password = h.Password
	h.Must(t, s.panel, api.AuthAcceptInvitation, accept)
	h.Must(t, s.admin, api.UserSetRecovery, api.UserSetRecoveryRequest{Proof: proof(user.Name), Hint: "where to?", Answer: answer})
	token, name := s.resetToken(user.Email), api.LoginName{Username: user.Name}
	for _, password := range weak {
		h.Refused(t, s.admin, api.UserChangePassword, api.UserChangePasswordRequest{Proof: proof(user.Name), Password: password}, invalid, "password")
		h.Refused(t, s.admin, api.UserSetPassword, api.UserSetPasswordRequest{Username: user.Name, Password: password}, invalid, "password")
		h.Refused(t, s.panel, api.AuthResetPassword, api.AuthResetPasswordRequest{Token: token, Password: password}, invalid, "password")
		h.Refused(t, s.panel, api.AuthRecover, api.AuthRecoverRequest{LoginName: name, Answer: answer, Password: password}, invalid, "password")
	}
	// A stranger cannot use the check to learn the user's names.
	h.Refused(t, s.panel, api.AuthRecover, api.AuthRecoverRequest{LoginName: name, Answer: "a guess", Password: weak[1]}, accountserver.CodeLoginFailed)

	lax := h.Start(t, h.Options{}).Admin()
	h.Must(t, lax, api.UserCreate, api.UserCreateRequest{User: user, Password: weak[0]})
}

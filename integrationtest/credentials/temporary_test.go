package credentials_test

import (
	"net/http"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestATemporaryPasswordOpensOnlyItsChange(t *testing.T) {
	const temporary, chosen = "Blüte€ 19 ok", "copper kettle 48"
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store, Config: "cache: {enabled: true, passwords: 5m}"})
		admin, proof := s.Admin(), api.Proof{Username: "mira", CurPassword: temporary}
		h.CreateUser(t, admin, api.NewUser{Name: "mira", Resources: []api.NewResource{{Type: "email", Name: "mira@example.org"}}})
		h.Grant(t, admin, api.AccessSubject{Username: "mira"}, "", accountserver.PermissionAdmin)
		signIn := func(password string) api.LoginReply {
			return h.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "mira"}, Password: password})
		}
		set := api.UserSetPasswordRequest{Username: "mira", Password: temporary}
		h.Refused(t, admin, api.UserSetPassword, api.UserSetPasswordRequest{Username: "mira", Password: "short"}, accountserver.CodeInvalid, "password")
		h.Must(t, admin, api.UserSetPassword, set)
		h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: temporary})
		earlier := signIn(temporary)
		app := h.Must(t, admin, api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof, Service: "imap"}).Password

		set.MustChange = true
		h.Equal(t, "must change", h.Must(t, admin, api.UserSetPassword, set).User.MustChangePassword, true)
		h.Refused(t, s.Bearer(earlier.Token), api.CallerGet, api.Empty{}, accountserver.CodeUnauthenticated)
		h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: temporary}, accountserver.CodeLoginFailed)
		h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Addr: "mira@example.org", Password: temporary, Service: "imap"}, accountserver.CodeLoginFailed)
		h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: app, Service: "imap"})
		h.Refused(t, admin, api.UserEnableOTP, proof, accountserver.CodeForbidden)
		h.Refused(t, admin, api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof, Service: "imap"}, accountserver.CodeForbidden)

		// The demand outlasts a revocation that keeps the password, a restart and a move.
		h.Must(t, admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: "mira", KeepPassword: true})
		s.Restart()
		exported := h.Must(t, admin, api.UserExport, api.UserExportRequest{Hashes: true}).Users[0]
		other := h.Start(t, h.Options{}).Admin()
		h.Must(t, other, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: exported}}})
		h.Equal(t, "must change after an import", h.GetUser(t, other, "mira").MustChangePassword, true)

		own, thief := signIn(temporary), signIn(temporary)
		session := s.Bearer(own.Token)
		for _, seen := range []api.Session{own.Session, h.Must(t, session, api.SessionGet, api.SessionTokenRequest{}).Session} {
			h.Equal(t, "confined", seen.PasswordChangeOnly && seen.EnrolmentOnly, true)
		}
		caller := h.Must(t, session, api.CallerGet, api.Empty{})
		h.Equal(t, "confined and without rights", caller.PasswordChangeOnly && len(caller.Rights) == 0, true)
		var open []string
		for _, call := range api.Calls() {
			if response := s.Bearer(thief.Token).Post(call.Path, `{"token":"none"}`); response.Status != http.StatusForbidden {
				open = append(open, call.Path)
			}
		}
		h.Equal(t, "the calls that admit it", open, []string{"auth/logout", "caller/get", "session/get", "user/change_password"})

		h.Refused(t, session, api.UserChangePassword, api.UserChangePasswordRequest{Proof: proof, Password: "Blu\u0308te€ 19 ok"}, accountserver.CodeInvalid, "password")
		h.Must(t, session, api.UserChangePassword, api.UserChangePasswordRequest{Proof: proof, Password: chosen})
		h.Equal(t, "must change afterwards", h.GetUser(t, session, "mira").MustChangePassword, false)
		h.Refused(t, s.Bearer(thief.Token), api.CallerGet, api.Empty{}, accountserver.CodeUnauthenticated)
		h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: chosen})

		generated := h.Must(t, admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira", MustChange: true}).Password
		h.Equal(t, "confined after a reset", signIn(generated).Session.PasswordChangeOnly, true)
		ended := h.Must(t, admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: "mira"})
		h.Equal(t, "passwords ended", ended.Revoked["password"], 1)
		h.Equal(t, "must change without a password", h.GetUser(t, admin, "mira").MustChangePassword, false)
	})
}

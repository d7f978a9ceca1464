package access_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// Calls that check a credential have no dry run, so the order of these rows
// counts. They leave the owner with its password, and no second factor.
func init() {
	fixtures = append(fixtures, func(t *testing.T, s *h.Server, values map[string]string) {
		login := h.Must(t, s.Admin(), api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "owner"}, Password: h.Password})
		values["LOGIN_TOKEN"], values["LOGIN_SESSION"] = login.Token, login.Session.ID
		request := api.UserCreateAppSpecificPasswordRequest{Proof: api.Proof{Username: "owner", CurPassword: h.Password}, Service: "imap"}
		values["APP_PASSWORD"] = h.Must(t, s.Admin(), api.UserCreateAppSpecificPassword, request).ID
	})
	const proof = `"username":"owner","cur_password":"$PASSWORD"`
	rows = append(rows, []row{
		{"session/get", "401 404 200 404 403 200", `"token":"$LOGIN_TOKEN"`},
		{"session/list", "401 403 200 404 200 200", `"username":"owner"`},
		{"session/revoke", "401 403 200 404 403 200", `"username":"owner","session_id":"$LOGIN_SESSION"`},
		{"session/revoke_all", "401 403 200 404 403 200", `"username":"owner"`},
		{"auth/logout", "401 200 200 200 200 200", `"token":"$LOGIN_TOKEN"`},
		{"auth/login", "401 403 403 401 403 200", `"username":"owner","password":"$PASSWORD"`},
		{"auth/begin_passkey_login", "401 403 403 200 403 200", `"username":"owner"`},
		{"auth/passkey_login", "401 403 403 400 403 400", `"passkey":{}`},
		{"user/count_password_schemes", "401 403 403 200 200 200", ``},
		{"user/list_credentials", "401 403 200 404 200 200", `"username":"owner"`},
		{"user/reset_password", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/reset_second_factors", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/revoke_credentials", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/get_lock", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/unlock", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/change_password", "401 403 200 404 403 200", proof + `,"password":"$PASSWORD"`},
		{"user/set_recovery", "401 403 200 404 403 200", proof + `,"hint":"where we swam","answer":"the old mill pond"`},
		{"auth/get_recovery_hint", "401 403 403 200 403 200", `"username":"owner"`},
		{"auth/recover", "401 403 403 401 403 200", `"username":"owner","answer":"the old mill pond","password":"$PASSWORD"`},
		{"user/delete_recovery", "401 403 200 404 403 200", proof},
		{"user/confirm_otp", "401 403 409 404 403 409", `"username":"owner","otp":"123456"`},
		{"user/enable_otp", "401 403 200 404 403 200", proof},
		{"user/disable_otp", "401 403 200 404 403 200", proof},
		{"user/create_recovery_codes", "401 403 409 404 403 409", proof},
		{"user/begin_passkey_registration", "401 403 200 404 403 200", proof},
		{"user/register_passkey", "401 403 400 404 403 400", `"username":"owner","credential":{}`},
		{"user/begin_passkey_check", "401 403 409 404 403 409", `"username":"owner"`},
		{"user/delete_passkey", "401 403 404 404 403 404", proof + `,"passkey_id":"none"`},
		{"user/create_app_specific_password", "401 403 200 404 403 200", proof + `,"service":"dav"`},
		{"user/revoke_app_specific_password", "401 403 200 404 403 200", `"username":"owner","password_id":"$APP_PASSWORD"`},
		{"user/enable_encryption", "401 403 200 404 403 200", proof},
	}...)
}

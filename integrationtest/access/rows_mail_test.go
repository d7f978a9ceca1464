package access_test

// The server of this table has no SMTP, so a caller who is let in gets conflict,
// or login_failed for a token.
func init() {
	rows = append(rows, []row{
		{"auth/request_password_reset", "401 403 403 409 403 409", `"email":"owner@example.net"`},
		{"auth/request_magic_link", "401 403 403 409 403 409", `"email":"owner@example.net"`},
		{"auth/request_email_verification", "401 403 403 409 403 409", `"email":"owner@example.net"`},
		{"auth/reset_password", "401 403 403 401 403 401", `"token":"none","password":"$PASSWORD"`},
		{"auth/magic_login", "401 403 403 401 403 401", `"token":"none"`},
		{"auth/verify_email", "401 403 403 401 403 401", `"token":"none"`},
		{"auth/accept_invitation", "401 403 403 401 403 401", `"token":"none","password":"$PASSWORD"`},
		{"user/invite", "401 403 403 404 403 409", `"username":"owner"`},
		{"user/set_password", "401 403 403 404 403 200", `"username":"owner","password":"$PASSWORD","must_change":true,"discard_encryption_key":true`},
		{"user/request_email_verification", "401 403 409 404 403 409", `"username":"owner"`},
		{"user/request_email_change", "401 403 409 404 403 409", `"username":"owner","cur_password":"$PASSWORD","email":"new@example.net"`},
	}...)
}

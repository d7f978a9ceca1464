package access_test

// The server of this table allows no self-service. integrationtest/mail has one that does.
func init() {
	rows = append(rows, []row{
		{"user/export_own", "401 403 403 404 403 403", `"username":"owner"`},
		{"user/list_own_groups", "401 403 403 404 403 403", `"username":"owner"`},
		{"user/renew_own", "401 403 403 404 403 403", `"username":"owner"`},
		{"user/request_deletion", "401 403 403 404 403 403", `"username":"owner","cur_password":"$PASSWORD"`},
		{"user/get_deletion", "401 403 200 404 200 200", `"username":"owner"`},
		{"user/cancel_deletion", "401 403 200 404 403 200", `"username":"owner"`},
	}...)
}

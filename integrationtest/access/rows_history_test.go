package access_test

func init() {
	rows = append(rows, []row{
		{"add_log", "401 403 403 404 403 200", `"log":{"username":"owner","log_type":"login"}`},
		{"set_last_login", "401 403 403 404 403 200", `"last_login":{"username":"owner","service":"imap"}`},
		{"get_user_logs", "401 403 200 404 200 200", `"username":"owner"`},
		{"get_user_devices", "401 403 200 404 200 200", `"username":"owner"`},
		{"check_device", "401 403 200 404 200 200", `"username":"owner","device_info":{"id":"a"}`},
		{"get_last_login", "401 403 200 404 200 200", `"username":"owner"`},
		{"get_unused_accounts", "401 403 403 200 200 200", `"usernames":["owner"],"days":1`},
		{"user/disable_unused", "401 403 403 200 403 200", `"days":1`},
	}...)
}

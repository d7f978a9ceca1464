package access_test

func init() {
	rows = append(rows, []row{
		{"user/import", "401 403 403 200 403 200", `"rows":[{"user":{"name":"imported"}}]`},
		{"user/export", "401 403 403 200 200 200", `"hashes":true`},
		{"user/export_data", "401 403 403 404 200 200", `"username":"owner"`},
	}...)
}

package access_test

func init() {
	rows = append(rows, []row{
		{"migration/status", "401 403 403 403 403 409", ``},
		{"migration/diff", "401 403 403 403 403 409", ``},
		{"migration/backfill", "401 403 403 403 403 409", ``},
		{"migration/repair", "401 403 403 403 403 409", `"username":"owner"`},
	}...)
}

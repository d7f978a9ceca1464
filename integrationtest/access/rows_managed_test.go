package access_test

func init() {
	rows = append(rows, []row{
		{"managed/list", "401 403 403 200 200 200", ``},
		{"managed/update", "401 403 403 200 403 200", `"set":[{"file":"site","object":"groups:1","made":true}]`},
	}...)
}

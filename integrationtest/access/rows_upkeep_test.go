package access_test

func init() {
	rows = append(rows, []row{
		{"expiry/preview", "401 403 403 200 200 200", ``},
		{"expiry/confirm", "401 403 403 403 403 409", `"count":7`},
		{"cluster/status", "401 403 403 403 403 200", ``},
		{"cluster/step_down", "401 403 403 403 403 409", ``},
		{"settings/get", "401 403 403 403 403 200", ``},
		{"clock/confirm", "401 403 403 403 403 409", `"now":"2001-01-01T00:00:00Z"`},
		{"dns/get_domain", "401 403 409 404 409 409", `"username":"owner"`},
		{"dns/reconcile", "401 403 403 403 403 409", ``},
	}...)
}

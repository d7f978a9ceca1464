package access_test

func init() {
	rows = append(rows, []row{
		{"audit/search", "401 403 403 200 200 200", ``},
		{"events/list", "401 403 403 200 200 200", ``},
		{"auth/check", "401 403 403 401 403 200", `"username":"owner","password":"$PASSWORD"`},
		{"job/list", "401 403 403 403 403 200", ``},
		{"job/retry", "401 403 403 403 403 404", `"job_id":999999`},
		{"job/cancel", "401 403 403 403 403 404", `"job_id":999999`},
		{"user/create", "401 403 403 403 403 200", `"user":{"name":"newcomer","tenant":"acme"}`},
		{"user/get", "401 403 200 404 200 200", `"username":"owner"`},
		{"user/search", "401 403 403 200 200 200", ``},
		{"user/update", "401 403 200 404 403 200", `"username":"owner","lang":"fi"`},
		{"user/rename", "401 403 403 404 403 200", `"username":"owner","new_name":"renamed"`},
		{"resource/rename", "401 403 403 404 403 200", `"resource_id":"$MAILBOX","name":"renamed@example.org"`},
		{"resource/transfer", "401 403 403 404 403 200", `"resource_id":"$MAILBOX","username":"other"`},
		{"user/disable", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/enable", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/renew", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/delete", "401 403 403 404 403 200", `"username":"owner"`},
		{"user/release_name", "401 403 403 403 403 404", `"username":"owner"`},
		{"resource/create", "401 403 200 404 403 200", `"username":"owner","resources":[{"type":"email","name":"second@example.org"}]`},
		{"resource/get", "401 403 200 404 200 200", `"resource_id":"$MAILBOX"`},
		{"resource/search", "401 403 403 200 200 200", ``},
		{"resource/update", "401 403 200 404 403 200", `"resource_id":"$MAILBOX","description":"x"`},
		{"resource/set_status", "401 403 200 404 403 200", `"resource_id":"$MAILBOX","status":"inactive"`},
		{"resource/move", "401 403 403 404 403 400", `"resource_id":"$MAILBOX","shard":"no such"`},
		{"resource/delete", "401 403 200 404 403 200", `"resource_id":"$MAILBOX"`},
		{"resource/check_availability", "401 200 200 200 200 200", `"type":"web","name":"blog"`},
		{"resource/email/add_alias", "401 403 200 404 403 200", `"resource_id":"$MAILBOX","addr":"alias@example.org"`},
		{"resource/email/delete_alias", "401 403 404 404 403 404", `"resource_id":"$MAILBOX","addr":"alias@example.org"`},
	}...)
}

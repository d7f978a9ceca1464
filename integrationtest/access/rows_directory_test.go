package access_test

func init() {
	const key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8g"
	rows = append(rows, []row{
		{"directory/bind", "401 200 200 200 200 200", ``},
		{"directory/bind", "401 401 401 401 200 200", `"principal":"admin"`},
		{"directory/users", "401 200 200 200 200 200", ``},
		{"directory/users", "401 200 200 200 200 200", `"keys":[{"index":"number","value":"1001"},{"index":"prefix","value":"o"}]`},
		{"directory/groups", "401 200 200 200 200 200", `"all_members":true`},
		// The owner has encryption keys, which a reset would lose.
		{"directory/set_password", "401 403 403 404 403 409", `"username":"owner","password":"$PASSWORD"`},
		{"directory/set_password", "401 403 403 404 403 200", `"username":"other","password":"$PASSWORD"`},
		{"user/add_ssh_key", "401 403 200 404 403 200", `"username":"owner","cur_password":"$PASSWORD","public_key":"` + key + `"`},
		{"user/list_ssh_keys", "401 403 200 404 200 200", `"username":"owner"`},
		{"user/delete_ssh_key", "401 403 200 404 403 200", `"username":"owner","fingerprint":"SHA256:47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU"`},
		{"ssh/get_authorized_keys", "401 403 403 200 200 200", `"username":"owner"`},
	}...)
}

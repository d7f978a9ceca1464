package access_test

// This server has no identity provider, so 404 shows that a caller was admitted.
// The scenarios of federation try callers against providers that exist.
func init() {
	rows = append(rows, []row{
		{"auth/list_providers", "401 403 403 200 403 200", ``},
		{"auth/oidc_login", "401 403 403 404 403 404", `"provider":"corp","id_token":"a.b.c","nonce":"n"`},
		{"auth/saml_login", "401 403 403 404 403 404", `"provider":"corp","saml_response":"AAAA","request_id":"id"`},
		{"auth/ldap_login", "401 403 403 404 403 404", `"provider":"corp","login":"owner","password":"x"`},
		{"auth/begin_saml_login", "401 403 403 404 403 404", `"provider":"corp"`},
		{"auth/get_saml_metadata", "401 403 403 404 403 404", `"provider":"corp"`},
		{"identity/list", "401 403 200 404 200 200", `"username":"owner"`},
		{"identity/link", "401 403 403 404 403 400", `"username":"owner","provider":"corp","subject":" "`},
		{"identity/link_own", "401 403 404 404 403 404", `"username":"owner","provider":"corp"`},
		{"identity/unlink", "401 403 404 404 403 404", `"username":"owner","identity_id":"none"`},
	}...)
}

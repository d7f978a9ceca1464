package apidoc

import (
	"slices"
	"strings"
)

// initialisms are the words of a path that a schema's name has in capitals, as the names in package api do.
var initialisms = []string{"acme", "ca", "dns", "ldap", "oidc", "otp", "pki", "saml", "scim", "ssh"}

// schemaName joins the words of a call's path: user/add_ssh_key gives UserAddSSHKey.
func schemaName(path string) string {
	var name strings.Builder
	for _, word := range strings.FieldsFunc(path, func(r rune) bool { return r == '/' || r == '_' }) {
		switch {
		case word == "apikey":
			name.WriteString("APIKey")
		case slices.Contains(initialisms, word):
			name.WriteString(strings.ToUpper(word))
		default:
			name.WriteString(strings.ToUpper(word[:1]) + word[1:])
		}
	}
	return name.String()
}

// requestName comes from the path, since calls that share a Go type may differ in the options that they take.
func requestName(path string) string { return schemaName(path) + "Request" }

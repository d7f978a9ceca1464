package config

import (
	"strings"
	"testing"
)

func TestIdentityProviderFaults(t *testing.T) {
	for text, keys := range map[string][]string{
		"{name: a, lifetime: 0, tenant: 'a b'}":                         {"[0]", "[0].lifetime", "[0].tenant"},
		"{name: a, oidc: {issuer: 'http://id.example'}}, {name: A}":     {"[0].oidc.issuer", "[0].oidc.client_id", "[1].name"},
		"{name: a, saml: {acs_url: /acs}}":                              {"[0].saml.issuer", "[0].saml.entity_id", "[0].saml.acs_url", "[0].saml.metadata_url"},
		"{name: a, saml: {metadata_file: missing}}":                     {"[0].saml.metadata_file"},
		"{name: a, ldap: {uri: x, bind_dn: cn=a, filter: '(uid=bob)'}}": {"[0].ldap.uri", "[0].ldap.base_dn", "[0].ldap.bind_dn", "[0].ldap.filter"},

		"{name: a, link: {attributes: {n: ''}, email_domains: ['a b']}}":     {"[0].link.attributes", "[0].link.email_domains[0]"},
		"{name: a, sync: {fields: [uid, attributes], groups: {'A B': [x]}}}": {"[0].sync.fields[0]", "[0].sync.fields", "[0].sync.groups"},
	} {
		_, err := Parse([]byte("identity_providers: ["+text+"]"), t.TempDir())
		for _, key := range keys {
			if err == nil || !strings.Contains(err.Error(), "identity_providers"+key+":") {
				t.Errorf("%s: no fault of %s in %v", text, key, err)
			}
		}
	}
}

//go:build !short

package harness

import (
	"fmt"
	"testing"

	"accountserver/integrationtest/servers"
)

// LDAP is a base DN of its own on a real slapd, with the rest in SQLite.
var LDAP = Store{Name: "ldap", Config: func(t testing.TB) string {
	slapd := servers.SharedSlapd(t)
	return LDAPConfig(slapd.URI, slapd.NewBase(t))
}}

// StrictLDAP is LDAP under a strict password policy.
var StrictLDAP = Store{Name: "ldap", Variant: "-ppolicy", Config: func(t testing.TB) string {
	slapd := servers.SharedStrictSlapd(t)
	return LDAPConfig(slapd.URI, slapd.NewBase(t))
}}

// LDAPConfig is the YAML that keeps accounts below base, on a slapd of package servers.
func LDAPConfig(uri, base string) string {
	return fmt.Sprintf("ldap: {uri: %q, base_dn: %q, bind_dn: %q, bind_pw: %q, timeout: 1m}\n", uri, base, servers.SlapdService, servers.SlapdPassword)
}

func init() { Stores = append(Stores, LDAP, StrictLDAP) }

package servers

import (
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
)

// SlapdPolicyDN is the default policy of a server with the overlay ppolicy.
const SlapdPolicyDN = "cn=policy," + SlapdSuffix

// StrictPolicy has every rule of ppolicy that bears on a write of a password.
var StrictPolicy = []string{
	"pwdMinAge: 86400", "pwdMaxAge: 31536000", "pwdCheckQuality: 2", "pwdMinLength: 12", "pwdInHistory: 5",
	"pwdSafeModify: TRUE", "pwdMustChange: TRUE", "pwdLockout: TRUE", "pwdMaxFailure: 100",
}

// SlapdPolicy describes a server with the overlay ppolicy and ppolicy_hash_cleartext.
type SlapdPolicy struct {
	// Rules are the "attribute: value" lines of the default policy. With none, no
	// policy applies, and the overlay only hashes clear text.
	Rules []string
	// Manage exempts SlapdService from the rules.
	Manage bool
	// NoArgon2 leaves that module out.
	NoArgon2 bool
	// Access is access rules that come before the others.
	Access string
}

// Start starts such a server for one test.
func (p SlapdPolicy) Start(t testing.TB) *Slapd {
	t.Helper()
	s, err := p.start(t.TempDir())
	if s != nil {
		t.Cleanup(s.Kill)
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (p SlapdPolicy) start(dir string) (*Slapd, error) {
	lines, modules, access := []string{sharedIndexes, "overlay ppolicy", "ppolicy_hash_cleartext"}, "ppolicy", p.Access
	if len(p.Rules) > 0 {
		lines = append(lines, "ppolicy_default "+SlapdPolicyDN)
	}
	if !p.NoArgon2 {
		modules += " argon2"
	}
	if p.Manage {
		access += "\naccess to attrs=userPassword by dn.exact=" + SlapdService + " manage by anonymous auth"
	}
	s, err := startSlapd(dir, lines, "SLAPD_MODULES="+modules, "SLAPD_ACCESS="+access)
	if err != nil || len(p.Rules) == 0 {
		return s, err
	}
	request := ldap.NewAddRequest(SlapdPolicyDN, nil)
	request.Attribute("objectClass", []string{"device", "pwdPolicy"})
	request.Attribute("pwdAttribute", []string{"userPassword"})
	for _, rule := range p.Rules {
		attribute, value, _ := strings.Cut(rule, ": ")
		request.Attribute(attribute, []string{value})
	}
	conn, err := ldap.DialURL(s.URI)
	if err != nil {
		return s, err
	}
	defer conn.Close()
	if err := conn.Bind(SlapdAdmin, SlapdPassword); err != nil {
		return s, err
	}
	return s, conn.Add(request)
}

var sharedStrictSlapd lazySlapd

// SharedStrictSlapd is SharedSlapd under StrictPolicy, with the access that
// docs/reference/ldap.md asks for.
func SharedStrictSlapd(t testing.TB) *Slapd {
	t.Helper()
	return sharedStrictSlapd.get(t, SlapdPolicy{Rules: StrictPolicy, Manage: true}.start)
}

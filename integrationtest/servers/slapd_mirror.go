package servers

import (
	"encoding/base64"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"
)

// mirrorSettings teach slapd what the LDAP front end serves beyond the stock
// schemas, and index what the front end does.
var mirrorSettings = []string{
	"attributetype ( 1.3.6.1.4.1.24552.500.1.1.1.13 NAME 'sshPublicKey' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )",
	"attributetype ( 1.2.840.113556.1.2.102 NAME 'memberOf' EQUALITY distinguishedNameMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.12 )",
	"attributetype ( 2.16.840.1.113730.3.1.13 NAME 'mailLocalAddress' EQUALITY caseIgnoreIA5Match SUBSTR caseIgnoreIA5SubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.26 )",
	SSHKeyClass,
	"objectclass ( 1.3.6.1.4.1.5322.13.1.1 NAME 'namedObject' SUP top STRUCTURAL MAY cn )",
	"index uidNumber,gidNumber,entryUUID,cn,memberOf,member,memberUid eq",
	"sizelimit unlimited",
}

// SSHKeyClass is OpenSSH's object class, in the version that requires a key.
const SSHKeyClass = "objectclass ( 1.3.6.1.4.1.24552.500.1.1.2.0 NAME 'ldapPublicKey' SUP top AUXILIARY MUST sshPublicKey )"

// StartSlapdWithSSHKeys starts a server that has OpenSSH's schema.
func StartSlapdWithSSHKeys(t testing.TB) *Slapd { return StartSlapd(t, mirrorSettings[0], SSHKeyClass) }

// StartSlapdMirror starts a server that holds entries of the LDAP front end, which
// must be below ou=People or new. They are loaded as they are, with no check of
// their classes.
func StartSlapdMirror(t testing.TB, ldif string) *Slapd {
	t.Helper()
	dir := t.TempDir()
	s, err := startSlapd(dir, mirrorSettings)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Kill)
	s.Stop()
	load := exec.Command("/usr/sbin/slapadd", "-q", "-s", "-f", "slapd.conf")
	load.Dir, load.Stdin = dir, strings.NewReader(ldif)
	if output, err := load.CombinedOutput(); err != nil {
		t.Fatalf("slapadd: %v\n%s", err, output)
	}
	s.Restart(t)
	return s
}

// LDIF writes an entry without the attributes that slapd derives.
func LDIF(entry *ldap.Entry) string {
	text := "dn:: " + base64.StdEncoding.EncodeToString([]byte(entry.DN)) + "\n"
	for _, attribute := range entry.Attributes {
		if slices.Contains([]string{"entryDN", "subschemaSubentry", "hasSubordinates"}, attribute.Name) {
			continue
		}
		for _, value := range attribute.ByteValues {
			text += attribute.Name + ":: " + base64.StdEncoding.EncodeToString(value) + "\n"
		}
	}
	return text + "\n"
}

//go:build !short

package manual_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"accountserver/integrationtest/harness"
)

const (
	selfServiceDirectory = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
modulepath /usr/lib/ldap
moduleload back_mdb
database mdb
suffix "dc=example,dc=com"
directory %q
%s
access to * by self write
`
	entries = `dn: dc=example,dc=com
objectClass: domain

dn: ou=People,dc=example,dc=com
objectClass: organizationalUnit

dn: uid=mira,ou=People,dc=example,dc=com
objectClass: account
`
)

func TestThePagesAccessRuleKeepsAUserFromItsOwnRecord(t *testing.T) {
	t.Parallel()
	page := read(t, "docs/reference/ldap.md")
	rule := regexp.MustCompile(`(?m)^    (access to .*(?:\n      by .*)+)`).FindStringSubmatch(page)
	command := regexp.MustCompile(`(?m)^    slapacl (.*)`).FindStringSubmatch(page)
	if rule == nil || command == nil {
		t.Fatal("the page lacks the rule or the command")
	}
	for verdict, firstRule := range map[string]string{"ALLOWED": "", "DENIED": rule[1]} {
		dir := t.TempDir()
		config := filepath.Join(dir, "slapd.conf")
		harness.Check(t, os.WriteFile(config, fmt.Appendf(nil, selfServiceDirectory, dir, firstRule), 0o600))
		add := exec.CommandContext(t.Context(), "/usr/sbin/slapadd", "-f", config)
		add.Stdin = strings.NewReader(entries)
		if output, err := add.CombinedOutput(); err != nil {
			t.Fatalf("slapadd: %v\n%s", err, output)
		}
		said := run(t, dir, nil, "/usr/sbin/slapacl", append([]string{"-f", config}, strings.Fields(command[1])...)...)
		harness.Contains(t, said, "write access to documentLocation: "+verdict)
	}
}

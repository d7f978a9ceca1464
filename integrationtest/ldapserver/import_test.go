package ldapserver_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/cli"
	h "accountserver/integrationtest/harness"
)

func TestUnixAccountsFromLDIF(t *testing.T) {
	t.Parallel()
	d, key := start(t, h.Options{}, ""), newSSHKey(t)+" mira, at home"
	d.WriteFile("old.ldif", fmt.Sprintf(`dn: uid=mira,ou=People,dc=old
objectClass: posixAccount
uid: mira
uidNumber: 2001
gidNumber: 100
homeDirectory: /srv/mira
loginShell: /bin/zsh
sshPublicKey: %s
sshPublicKey: command="backup" %s

dn: uid=tomas,ou=People,dc=old
objectClass: posixAccount
uid: tomas
uidNumber: 2002
gidNumber: 2002
homeDirectory: \\files\tomas

dn: cn=users,dc=old
objectClass: posixGroup
gidNumber: 100

dn: cn=tomas,dc=old
objectClass: posixGroup
gidNumber: 2002

dn: cn=staff,dc=old
objectClass: posixGroup
gidNumber: 3000
memberUid: mira

dn: cn=clash,dc=old
objectClass: posixGroup
gidNumber: 2001
memberUid: tomas
`, key, newSSHKey(t)))
	var printed strings.Builder
	code := cli.Run(t.Context(), cli.Env{Stdin: strings.NewReader(""), Stdout: &printed, Stderr: &printed, Getenv: func(string) string { return "" }}, []string{
		"--url", d.URL, "--ca", filepath.Join(d.DataDir, "tls", "ca.pem"), "--key-file", filepath.Join(d.DataDir, "admin.key"), "import", filepath.Join(d.Dir, "old.ldif"),
	})
	h.Equal(t, printed.String(), code, 0)
	h.Contains(t, printed.String(), "SSH key is left out", "no Unix path", "gets a new GID")
	app, unix := d.app("hosts", ""), []string{"gidNumber", "homeDirectory", "loginShell", "sshPublicKey", "memberUid"}
	h.Equal(t, "mira", app.read(userDN("mira"), unix...), values{"gidNumber": {"100"}, "homeDirectory": {"/srv/mira"}, "loginShell": {"/bin/zsh"}, "sshPublicKey": {key}})
	h.Equal(t, "tomas", app.read(userDN("tomas"), unix...), values{"gidNumber": {"2002"}, "homeDirectory": {"/home/tomas"}, "loginShell": {"/bin/sh"}})
	h.Equal(t, "staff", app.read(groupDN("staff"), unix...), values{"gidNumber": {"3000"}, "memberUid": {"mira"}})
	app.finds("(&(objectClass=posixGroup)(gidNumber<=3000))", "cn=users", "cn=tomas", "cn=staff")
	app.finds("(memberUid=tomas)", "cn=clash")
}

//go:build !short

package ldap_test

import (
	"testing"

	"accountserver/backend"
	"accountserver/integrationtest/servers"
)

func TestUnixAttributesOfAnAdoptedEntry(t *testing.T) {
	t.Parallel()
	const (
		start      = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8"
		first      = start + "g laptop"
		second     = start + "h"
		restricted = `command="backup" ` + start + "i"
	)
	f := newFixture(t, servers.StartSlapdWithSSHKeys(t))
	dn := f.add("uid=bo", "objectClass: account", "objectClass: posixAccount", "objectClass: ldapPublicKey", "cn: Bo", "uidNumber: 1500", "gidNumber: 100",
		"homeDirectory: /srv/bo", "loginShell: /bin/ksh", "sshPublicKey: "+first, "sshPublicKey: "+restricted)
	bo := f.get("bo")
	equal(f, "the fields", []any{bo.GID, bo.Home, bo.Shell, bo.Credentials.SSHKeys}, []any{int64(100), "/srv/bo", "/bin/ksh", []backend.SSHKey{first}})
	other := newUser("other")
	other.Credentials.SSHKeys = []backend.SSHKey{first}
	f.fails(f.save(nil, other), backend.ErrDuplicate)

	f.change("bo", func(a *backend.Account) {
		a.Shell, a.Credentials.SSHKeys = "/bin/zsh", append(a.Credentials.SSHKeys, second)
	})
	f.has(dn, "gidNumber", "100")
	f.has(dn, "homeDirectory", "/srv/bo")
	f.has(dn, "loginShell", "/bin/zsh")
	f.has(dn, "sshPublicKey", first, restricted, second)

	f.set(dn, "sshPublicKey", second)
	equal(f, "the keys once another program has removed one", f.get("bo").Credentials.SSHKeys, []backend.SSHKey{second})
	f.change("bo", func(a *backend.Account) { a.Credentials.SSHKeys = nil })
	f.has(dn, "sshPublicKey")
	f.ok(f.save(nil, other))
	f.has("uid=other,"+f.people, "sshPublicKey", first)
}

package ldapserver_test

import (
	"fmt"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const (
	conflict  = accountserver.CodeConflict
	forbidden = accountserver.CodeForbidden
	invalid   = accountserver.CodeInvalid
)

func TestUnixFields(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		d := start(t, h.Options{Store: store, Config: "unix: {home: /srv/%u, shell: /bin/zsh, first_gid: 1000}"}, "")
		mira := h.CreateUser(t, d.admin, api.NewUser{Name: "mira"})
		h.Equal(t, "the defaults", fmt.Sprint(mira.UID, mira.GID, " ", mira.Home, " ", mira.Shell), "1000 1000 /srv/mira /bin/zsh")
		h.Refused(t, d.User("mira"), api.UserUpdate, api.UserUpdateRequest{Username: "mira", GID: new(int64(27)), Home: new("/"), Shell: new("/bin/sh")}, forbidden, "gid", "home", "shell")
		h.Refused(t, d.admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", GID: new(int64(-1)), Home: new("/a:b"), Shell: new("sh")}, invalid, "gid", "home", "shell")

		// No number is given twice, whether to users or to groups.
		h.CreateUser(t, d.admin, api.NewUser{Name: "old", UID: 5000, GID: 1001})
		first := d.group(api.GroupCreateRequest{Name: "first"})
		h.Must(t, d.admin, api.GroupDelete, api.GroupRequest{Group: "first"})
		second := d.group(api.GroupCreateRequest{Name: "second"})
		if first.GID <= 1001 || second.GID <= first.GID {
			t.Fatalf("the GIDs are %d and %d", first.GID, second.GID)
		}
		for _, gid := range []int64{mira.UID, first.GID, second.GID} {
			h.Refused(t, d.admin, api.GroupCreate, api.GroupCreateRequest{Name: "third", GID: gid}, conflict, "gid")
			h.Refused(t, d.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "third", UID: gid}}, conflict)
		}
		h.Equal(t, "a chosen GID", h.Must(t, d.admin, api.GroupUpdate, api.GroupUpdateRequest{Group: "second", GID: new(int64(1001))}).Group.GID, 1001)
		for i := range 5 {
			if uid := h.CreateUser(t, d.admin, api.NewUser{Name: fmt.Sprint("user", i)}).UID; uid == 1001 || uid == first.GID || uid == second.GID {
				t.Fatalf("a user got the GID %d", uid)
			}
		}

		// A primary group is a membership, and no tenant can give itself another's.
		tenant := d.Principal("acme", accountserver.PermissionAdmin)
		own := h.Must(t, tenant, api.GroupCreate, api.GroupCreateRequest{Name: "own"}).Group
		h.Refused(t, tenant, api.GroupCreate, api.GroupCreateRequest{Name: "sudo", GID: 27}, forbidden, "gid")
		h.CreateUser(t, tenant, api.NewUser{Name: "ann", GID: own.GID})
		for _, caller := range []*h.Caller{tenant, d.Principal("", accountserver.PermissionUserWrite)} {
			for _, gid := range []int64{27, mira.UID, 1001} {
				h.Refused(t, caller, api.UserUpdate, api.UserUpdateRequest{Username: "ann", GID: &gid}, forbidden, "gid")
			}
		}
	})
}

func TestGroupsFromBeforeGIDsGetOne(t *testing.T) {
	t.Parallel()
	d := populated(t, h.SQLite)
	d.Stop()
	_, err := d.OpenSQL().Exec("UPDATE user_groups SET gid = 0")
	h.Check(t, err)
	d.Restart()
	h.Eventually(t, func() error {
		if list := h.Must(t, d.admin, api.GroupList, api.GroupListRequest{}).Groups; list[0].GID != 70002 || list[1].GID != 70003 {
			return fmt.Errorf("the groups are %v", list)
		}
		return nil
	})
}

func TestSSHKeys(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		d := populated(t, store)
		line, mira := newSSHKey(t), d.User("mira")
		add := func(name, text string) api.UserAddSSHKeyRequest {
			return api.UserAddSSHKeyRequest{Proof: proof(name), PublicKey: text}
		}
		authorized := func(caller *h.Caller, name string, uid *int64, want ...string) {
			t.Helper()
			h.Equal(t, "the keys of "+name, h.Must(t, caller, api.SSHGetAuthorizedKeys, api.SSHGetAuthorizedKeysRequest{Username: name, UID: uid}).Keys, want)
		}
		h.Refused(t, mira, api.UserAddSSHKey, add("mira", `command="id" `+line), invalid, "public_key")
		h.Refused(t, mira, api.UserAddSSHKey, api.UserAddSSHKeyRequest{Proof: api.Proof{Username: "mira", CurPassword: "wrong"}, PublicKey: line}, accountserver.CodeLoginFailed)
		d.addKey("mira", line+" old name\r\n")
		key := d.addKey("mira", line+" laptop")
		h.Equal(t, "the list", h.Must(t, mira, api.UserListSSHKeys, api.UserRequest{Username: "mira"}).SSHKeys, []api.SSHKey{{Fingerprint: key.Fingerprint, PublicKey: line + " laptop"}})
		h.Refused(t, d.User("ida"), api.UserAddSSHKey, add("ida", line), conflict, "public_key")
		h.Contains(t, fmt.Sprint(h.Must(t, mira, api.UserListCredentials, api.UserRequest{Username: "mira"}).WaysIn), "ssh_key "+key.Fingerprint+" laptop")

		authorized(d.admin, "mira", new(int64(20000)), key.PublicKey)
		authorized(d.admin, "mira", new(int64(0)))
		authorized(d.admin, "Mira", nil)
		authorized(d.admin, "nobody", nil)
		authorized(d.Principal("acme", accountserver.PermissionUserRead), "mira", nil)
		h.Must(t, d.admin, api.UserDisable, api.UserRequest{Username: "mira"})
		authorized(d.admin, "mira", nil)
		h.Must(t, d.admin, api.UserEnable, api.UserRequest{Username: "mira"})

		// An export takes the key along, and cannot bring it back once it is deleted.
		var exported api.PortableUser
		for _, user := range h.Must(t, d.admin, api.UserExport, api.UserExportRequest{}).Users {
			if user.Name == "mira" {
				exported = user
			}
		}
		again := api.UserImportRequest{Rows: []api.ImportRow{{User: exported}}, Update: true, Complete: true}
		other := h.Start(t, h.Options{Store: store}).Admin()
		h.Must(t, other, api.UserImport, again)
		authorized(other, "mira", nil, key.PublicKey)
		h.Refused(t, mira, api.UserDeleteSSHKey, api.UserDeleteSSHKeyRequest{Username: "mira", Fingerprint: strings.TrimPrefix(key.Fingerprint, "SHA256:")}, invalid, "fingerprint")
		for range 2 {
			h.Must(t, mira, api.UserDeleteSSHKey, api.UserDeleteSSHKeyRequest{Username: "mira", Fingerprint: key.Fingerprint})
		}
		h.Must(t, d.admin, api.UserImport, again)
		authorized(d.admin, "mira", nil)

		d.addKey("ida", line)
		h.Equal(t, "what is revoked", h.Must(t, d.admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: "ida"}).Revoked["ssh_key"], 1)
		d.addKey("tomas", line)
		h.Must(t, d.admin, api.UserDelete, api.UserRequest{Username: "tomas"})
		d.addKey("mira", line)

		// A key, a shell or a home is a way in to a user who outranks the caller.
		h.Must(t, d.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "boss"}})
		h.Grant(t, d.admin, api.AccessSubject{Username: "boss"}, "", accountserver.PermissionAdmin)
		desk := d.Principal("", accountserver.PermissionUserWrite)
		h.Refused(t, desk, api.UserUpdate, api.UserUpdateRequest{Username: "boss", Home: new("/tmp")}, forbidden)
		h.Must(t, desk, api.UserImport, api.UserImportRequest{Update: true, Rows: []api.ImportRow{{User: api.PortableUser{Name: "boss", SSHKeys: []string{newSSHKey(t)}}}}})
		authorized(d.admin, "boss", nil)
	})
}

func TestAnSSHGrantGivesEachMemberItsOwnName(t *testing.T) {
	t.Parallel()
	d := populated(t, h.SQLite)
	h.CreateUser(t, d.admin, api.NewUser{Name: "root"})
	h.Must(t, d.admin, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: "root"})
	h.Must(t, d.admin, api.SSHCACreate, api.SSHCACreateRequest{Name: "fleet", AllowUserSign: true})
	h.Must(t, d.admin, api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: "fleet", Group: "staff", OwnName: true})
	sign := api.SSHSignRequest{CA: "fleet", PublicKey: newSSHKey(t)}
	for _, name := range []string{"mira", "tomas"} {
		h.Equal(t, "the principals", h.Must(t, d.User(name), api.SSHSign, sign).Issuance.Principals, []string{name})
	}
	h.Refused(t, d.User("ida"), api.SSHSign, sign, forbidden)
	h.Refused(t, d.User("root"), api.SSHSign, sign, forbidden)
	sign.Principals = []string{"mira"}
	h.Refused(t, d.User("tomas"), api.SSHSign, sign, forbidden, "principals")
}

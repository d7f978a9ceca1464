package api

import "accountserver"

// SSHKey is a public key by which a user logs in to hosts.
type SSHKey struct {
	Fingerprint string `json:"fingerprint" jsonschema:"As ssh-keygen -l prints it: SHA256:..."`
	PublicKey   string `json:"public_key" jsonschema:"The key with its comment, as a line of authorized_keys."`
}

// UserAddSSHKey gives a user a key.
var UserAddSSHKey = declare[UserAddSSHKeyRequest, SSHKeyReply](provedWrite("user/add_ssh_key",
	"Add an SSH public key to a user. A key belongs to one user."))

// UserAddSSHKeyRequest holds one key.
type UserAddSSHKeyRequest struct {
	Proof
	PublicKey string `json:"public_key" text:"multiline" jsonschema:"The line of a .pub file, or the block that PuTTY saves. Options are refused."`
}

// SSHKeyReply holds a key as it is stored.
type SSHKeyReply struct {
	SSHKey SSHKey `json:"ssh_key" jsonschema:"The key."`
}

// UserListSSHKeys lists a user's keys.
var UserListSSHKeys = declare[UserRequest, UserListSSHKeysReply](Descriptor{
	Path:    "user/list_ssh_keys",
	Summary: "List a user's SSH public keys, oldest first.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Owner: true},
	Target:  TargetUser,
})

// UserListSSHKeysReply holds all of a user's keys.
type UserListSSHKeysReply struct {
	SSHKeys []SSHKey `json:"ssh_keys" jsonschema:"The keys: at most 50."`
}

// UserDeleteSSHKey undoes UserAddSSHKey.
var UserDeleteSSHKey = declare[UserDeleteSSHKeyRequest, Empty](ownDelete("user/delete_ssh_key",
	"Remove an SSH public key from a user, if it has it."))

// UserDeleteSSHKeyRequest names a key.
type UserDeleteSSHKeyRequest struct {
	Username    string `json:"username" jsonschema:"The user's name."`
	Fingerprint string `json:"fingerprint" jsonschema:"The key's fingerprint: SHA256:..."`
}

// SSHGetAuthorizedKeys answers sshd.
var SSHGetAuthorizedKeys = declare[SSHGetAuthorizedKeysRequest, SSHGetAuthorizedKeysReply](Descriptor{
	Path:    "ssh/get_authorized_keys",
	Summary: "Get the keys that sshd should admit for a login name. There are none for a user who is unknown or cannot sign in.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Scoped: true},
})

// SSHGetAuthorizedKeysRequest names the host's account that is being logged in to.
type SSHGetAuthorizedKeysRequest struct {
	Username string `json:"username" jsonschema:"The login name, which must be spelled exactly as the user's."`
	UID      *int64 `json:"uid,omitzero" jsonschema:"The UID that the name has on the host. If it is not the user's, there are no keys."`
}

// SSHGetAuthorizedKeysReply holds lines of authorized_keys.
type SSHGetAuthorizedKeysReply struct {
	Keys []string `json:"keys" jsonschema:"One line for each key."`
}

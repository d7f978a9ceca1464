package api

import (
	"time"

	"accountserver"
)

// The calls behind the LDAP front end. The directory has the users who can sign
// in and the groups that are enabled.

var directoryReaders = Access{Permission: accountserver.PermissionUserRead, Scoped: true, Owner: true, ByPassword: true}

// DirectoryBind succeeds while the caller's credential holds.
var DirectoryBind = declare[DirectoryBindRequest, DirectoryBindReply](Descriptor{
	Path:     "directory/bind",
	Summary:  "Check the caller's credential.",
	Access:   Access{AnyCaller: true, ByPassword: true},
	Internal: true,
})

// DirectoryBindRequest says who the client claims to be.
type DirectoryBindRequest struct {
	Principal string `json:"principal,omitzero" jsonschema:"The principal that the caller must be."`
}

// DirectoryBindReply is for the front end alone.
type DirectoryBindReply struct {
	Verified string `json:"verified,omitzero" secret:"true" jsonschema:"Stands for the password in later requests of the connection."`
}

// DirectoryIndex is a way to find users or groups without reading all of them.
type DirectoryIndex string

// The indexes. The first three are of both users and groups.
const (
	DirectoryByName DirectoryIndex = "name"
	DirectoryByID   DirectoryIndex = "id"
	// DirectoryByNumber goes by a user's UID or a group's GID.
	DirectoryByNumber DirectoryIndex = "number"
	// DirectoryByPrefix goes by the beginning of a user's name.
	DirectoryByPrefix DirectoryIndex = "prefix"
	// DirectoryByAddress goes by a user's contact address, mailbox or alias.
	DirectoryByAddress DirectoryIndex = "address"
	// DirectoryByGID finds the users who have a GID in place of their private group.
	DirectoryByGID DirectoryIndex = "gid"
	// DirectoryByGroup finds a group's users, and DirectoryByMember a user's groups.
	DirectoryByGroup  DirectoryIndex = "group"
	DirectoryByMember DirectoryIndex = "member"
)

// DirectoryKey is a value to look up.
type DirectoryKey struct {
	Index DirectoryIndex `json:"index" jsonschema:"Where to look."`
	Value string         `json:"value" jsonschema:"The value, as it is stored."`
}

// DirectoryQuery asks for a page, in the order of names. The reply has all that
// the keys find and the caller may see, and may have more that it may see.
type DirectoryQuery struct {
	Keys  []DirectoryKey `json:"keys,omitzero" jsonschema:"What any of these finds; everything if there are none."`
	After string         `json:"after,omitzero" jsonschema:"The next of the page before."`
}

// DirectoryUsers finds users.
var DirectoryUsers = declare[DirectoryQuery, DirectoryUsersReply](Descriptor{
	Path:     "directory/users",
	Summary:  "List the users that the caller may read, with the groups that it may read.",
	Access:   directoryReaders,
	Internal: true,
})

// DirectoryUsersReply is a page of users. It may be empty though more follow.
type DirectoryUsersReply struct {
	Users        []*DirectoryUser `json:"users" jsonschema:"The users."`
	GroupsHidden bool             `json:"groups_hidden,omitzero" jsonschema:"Whether the caller may read no group at all."`
	Next         string           `json:"next,omitzero" jsonschema:"Present while more may follow."`
}

// DirectoryUser is a user as applications and hosts see it.
type DirectoryUser struct {
	ID             string            `json:"id" jsonschema:"Its id."`
	Name           string            `json:"name" jsonschema:"Its name."`
	DisplayName    string            `json:"display_name,omitzero" jsonschema:"The name to show."`
	FirstName      string            `json:"first_name,omitzero" jsonschema:"The given name."`
	LastName       string            `json:"last_name,omitzero" jsonschema:"The family name."`
	Lang           string            `json:"lang,omitzero" jsonschema:"The preferred language."`
	Email          string            `json:"email,omitzero" jsonschema:"The contact address."`
	Mailboxes      []string          `json:"mailboxes,omitzero" jsonschema:"Its mailboxes that are not inactive."`
	Aliases        []string          `json:"aliases,omitzero" jsonschema:"Their aliases."`
	UID            int64             `json:"uid,omitzero" jsonschema:"Absent for an adopted entry that is no Unix account."`
	GID            int64             `json:"gid,omitzero" jsonschema:"Its primary group."`
	PrivateGroup   string            `json:"private_group,omitzero" jsonschema:"The name of its private group, if that is the primary one."`
	Home           string            `json:"home" jsonschema:"Its own, or the default."`
	Shell          string            `json:"shell" jsonschema:"Its own, or the default."`
	SSHKeys        []string          `json:"ssh_keys,omitzero" jsonschema:"Its SSH public keys."`
	Groups         []string          `json:"groups,omitzero" jsonschema:"The names of its groups."`
	Attributes     map[string]string `json:"attributes,omitzero" jsonschema:"Its attributes, of which a front end serves those that it is configured to."`
	CreatedAt      time.Time         `json:"created_at" jsonschema:"When it was made."`
	UpdatedAt      time.Time         `json:"updated_at" jsonschema:"When it last changed."`
	WithheldGroups []string          `json:"withheld_groups,omitzero" jsonschema:"Its groups that the caller may not read. A front end shows none of them, but must not say that the user is not in one."`
}

// PrivateGroupPrefix comes before the name of a private group where a group has
// its user's name. No user or group can have a name that begins with it.
const PrivateGroupPrefix = "_"

// DirectoryGroups finds groups.
var DirectoryGroups = declare[DirectoryGroupsRequest, DirectoryGroupsReply](Descriptor{
	Path:     "directory/groups",
	Summary:  "List the groups that the caller may read or is in, with the members that it may read.",
	Access:   directoryReaders,
	Internal: true,
})

// DirectoryGroupsRequest says which members are of interest, since a group may have very many.
type DirectoryGroupsRequest struct {
	DirectoryQuery
	AllMembers bool     `json:"all_members,omitzero" jsonschema:"List every member."`
	Among      []string `json:"among,omitzero" jsonschema:"Otherwise, list those that have one of these names."`
}

// DirectoryGroupsReply is a page of groups. It may be empty though more follow.
type DirectoryGroupsReply struct {
	Groups []DirectoryGroup `json:"groups" jsonschema:"The groups."`
	Now    time.Time        `json:"now" jsonschema:"The time at which they had these members."`
	Next   string           `json:"next,omitzero" jsonschema:"Present while more may follow."`
}

// DirectoryGroup is a group as applications and hosts see it.
type DirectoryGroup struct {
	ID          string    `json:"id" jsonschema:"Its id."`
	Name        string    `json:"name" jsonschema:"Its name."`
	Description string    `json:"description,omitzero" jsonschema:"Free text."`
	GID         int64     `json:"gid,omitzero" jsonschema:"Its Unix id."`
	Members     []string  `json:"members,omitzero" jsonschema:"The names of the members that were asked for."`
	CreatedAt   time.Time `json:"created_at" jsonschema:"When it was made."`
}

// DirectorySetPassword is how an application resets a password over LDAP.
var DirectorySetPassword = declare[DirectorySetPasswordRequest, Empty](Descriptor{
	Path:    "directory/set_password",
	Summary: "Reset a user's password to a given one.",
	Access:  Access{Permission: accountserver.PermissionUserResetPassword},
	Target:  TargetUser, Effect: EffectOpen,
	Write:    true,
	Internal: true,
})

// DirectorySetPasswordRequest holds the new password.
type DirectorySetPasswordRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Password string `json:"password" secret:"true" jsonschema:"The new password."`
}

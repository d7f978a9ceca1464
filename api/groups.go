package api

import "time"

// Group is a set of users.
type Group struct {
	ID           string    `json:"id" jsonschema:"Never changes, and is never given to another."`
	Name         string    `json:"name" jsonschema:"Unique across all tenants: a-z, 0-9 and . _ -"`
	Tenant       string    `json:"tenant" jsonschema:"The tenant that it belongs to, if any."`
	Description  string    `json:"description" jsonschema:"Free text."`
	AllUsers     bool      `json:"all_users" jsonschema:"Whether it is the one group that has every user."`
	Disabled     bool      `json:"disabled" jsonschema:"A disabled group gives nothing, and requires nothing."`
	TOTPRequired bool      `json:"totp_required" jsonschema:"Whether its members must have a second factor, of any kind, to sign in."`
	Protected    bool      `json:"protected" jsonschema:"Whether its members outrank a caller who is neither in it nor an administrator of its tenant."`
	CreatedAt    time.Time `json:"created_at" jsonschema:"When it was made."`
	GID          int64     `json:"gid" jsonschema:"The Unix group id. Never reused, and never the UID of a user."`
	DisplayName  string    `json:"display_name,omitzero" jsonschema:"A name to show, in any script."`
	ExternalID   string    `json:"external_id,omitzero" jsonschema:"Its id in the system that provisions it."`
	MemberCount  *int64    `json:"member_count,omitzero" jsonschema:"How many members it has. Absent for the group of all users, which lists none."`
}

// GroupRequest names a group.
type GroupRequest struct {
	Group string `json:"group" jsonschema:"The group's name."`
}

// GroupReply holds a group as it now is.
type GroupReply struct {
	Group Group `json:"group" jsonschema:"The group."`
}

// GroupCreate makes a group.
var GroupCreate = declare[GroupCreateRequest, GroupReply](Descriptor{
	Path:    "group/create",
	Summary: "Create a group.",
	Access:  accessWriters,
	Write:   true,
})

// GroupCreateRequest describes a new group.
type GroupCreateRequest struct {
	Name         string `json:"name" jsonschema:"Unique across all tenants: a-z, 0-9 and . _ -"`
	Tenant       string `json:"tenant,omitzero" jsonschema:"Its tenant, for good. For a caller that is bound to one tenant, that one by default."`
	Description  string `json:"description,omitzero" jsonschema:"Free text."`
	AllUsers     bool   `json:"all_users,omitzero" jsonschema:"Make it the one group that has every user. It has no tenant."`
	Disabled     bool   `json:"disabled,omitzero" jsonschema:"Whether it starts disabled."`
	TOTPRequired bool   `json:"totp_required,omitzero" jsonschema:"Whether its members must have a second factor, of any kind, to sign in."`
	GID          int64  `json:"gid,omitzero" jsonschema:"The Unix group id. The next free one by default. Choosing it needs access.write everywhere."`
	Protected    bool   `json:"protected,omitzero" jsonschema:"Whether its members outrank a caller who is neither in it nor an administrator of its tenant."`
	DisplayName  string `json:"display_name,omitzero" jsonschema:"A name to show, in any script."`
	ExternalID   string `json:"external_id,omitzero" jsonschema:"Its id in the system that provisions it."`
}

// GroupGet reads a group.
var GroupGet = declare[GroupRequest, GroupReply](Descriptor{
	Path:    "group/get",
	Summary: "Get a group.",
	Access:  accessReaders,
})

// GroupList lists groups.
var GroupList = declare[GroupListRequest, GroupListReply](Descriptor{
	Path:    "group/list",
	Summary: "List groups, by name.",
	Access:  accessReaders,
})

// GroupListReply is a page of groups.
type GroupListReply struct {
	Groups []Group `json:"groups" jsonschema:"The groups."`
	More
}

// GroupUpdate changes a group.
var GroupUpdate = declare[GroupUpdateRequest, GroupReply](Descriptor{
	Path:    "group/update",
	Summary: "Change the given fields of a group.",
	Access:  accessWriters,
	Write:   true,
})

// GroupUpdateRequest leaves alone every field that is nil.
type GroupUpdateRequest struct {
	Group        string  `json:"group" jsonschema:"The group's name."`
	Description  *string `json:"description,omitzero" jsonschema:"Free text."`
	Disabled     *bool   `json:"disabled,omitzero" jsonschema:"Whether it is disabled."`
	TOTPRequired *bool   `json:"totp_required,omitzero" jsonschema:"Whether its members must have a second factor, of any kind, to sign in."`
	GID          *int64  `json:"gid,omitzero" jsonschema:"The Unix group id. The old one is never used again, and users who have it as their gid keep it."`
	Protected    *bool   `json:"protected,omitzero" jsonschema:"Whether its members outrank a caller who is neither in it nor an administrator of its tenant."`
	DisplayName  *string `json:"display_name,omitzero" jsonschema:"A name to show, in any script."`
	ExternalID   *string `json:"external_id,omitzero" jsonschema:"Its id in the system that provisions it."`
}

// GroupDelete removes a group.
var GroupDelete = declare[GroupRequest, Empty](Descriptor{
	Path:    "group/delete",
	Summary: "Delete a group, with its memberships, grants and roles.",
	Access:  accessWriters,
	Write:   true,
	Deletes: true,
})

// GroupListRequest holds the filters of GroupList.
type GroupListRequest struct {
	Tenant   string `json:"tenant,omitzero" jsonschema:"The tenant."`
	Username string `json:"username,omitzero" jsonschema:"A user who is in the group."`
	Page
}

// GroupMemberRequest names a group and a user.
type GroupMemberRequest struct {
	Group    string `json:"group" jsonschema:"The group's name."`
	Username string `json:"username" jsonschema:"The user's name."`
}

// GroupAddMember puts a user in a group.
var GroupAddMember = declare[GroupMemberRequest, Empty](Descriptor{
	Path:    "group/add_member",
	Summary: "Add a user to a group, unless it is a member. The caller must hold all that the group holds.",
	Access:  accessWriters,
	Write:   true,
})

// GroupRemoveMember takes a user out of a group.
var GroupRemoveMember = declare[GroupMemberRequest, Empty](Descriptor{
	Path:    "group/remove_member",
	Summary: "Remove a user from a group. The caller must hold all that the group holds.",
	Access:  accessWriters,
	Write:   true,
})

// GroupListMembers lists a group's users.
var GroupListMembers = declare[GroupListMembersRequest, GroupListMembersReply](Descriptor{
	Path:    "group/list_members",
	Summary: "List the members of a group, by name. The group of all users lists none.",
	Access:  accessReaders,
})

// GroupListMembersRequest names a group.
type GroupListMembersRequest struct {
	Group string `json:"group" jsonschema:"The group's name."`
	Page
}

// GroupListMembersReply is a page of members.
type GroupListMembersReply struct {
	Members []GroupMember `json:"members" jsonschema:"The members."`
	More
}

// GroupMember is a user in a group.
type GroupMember struct {
	Username string    `json:"username" jsonschema:"The user's name."`
	AddedAt  time.Time `json:"added_at" jsonschema:"When it joined."`
	Provider string    `json:"provider,omitzero" jsonschema:"The identity provider whose claims made the membership, and can end it."`
}

package api

import (
	"time"

	"accountserver"
)

var (
	accessReaders = Access{Permission: accountserver.PermissionAccessRead, Scoped: true}
	accessWriters = Access{Permission: accountserver.PermissionAccessWrite, Scoped: true}
)

// AccessListRequest chooses a page of what belongs to tenants.
type AccessListRequest struct {
	Tenant string `json:"tenant,omitzero" jsonschema:"The tenant."`
	Page
}

// AccessSubject names a user, a group or a principal, by exactly one field.
type AccessSubject struct {
	Username  string `json:"username,omitzero" jsonschema:"A user's name."`
	Group     string `json:"group,omitzero" jsonschema:"A group's name."`
	Principal string `json:"principal,omitzero" jsonschema:"A principal's name."`
}

// AccessScope is where a permission holds. The zero one is everywhere.
type AccessScope struct {
	Tenant    string `json:"tenant,omitzero" jsonschema:"A tenant, with its projects."`
	Project   string `json:"project,omitzero" jsonschema:"A project's slug."`
	OverGroup string `json:"over_group,omitzero" jsonschema:"A group's name: the permission holds only over that group's members."`
}

// PermissionRequest names a permission, a subject and a scope.
type PermissionRequest struct {
	Permission accountserver.Permission `json:"permission" jsonschema:"One of the server's permissions, or an application's own."`
	AccessSubject
	AccessScope
	Protected *bool `json:"protected,omitzero" jsonschema:"Only for permission/grant: whether the subject outranks a caller who lacks this permission. The server's own permissions count without it."`
}

// AccessGrant gives a subject a permission.
type AccessGrant struct {
	Permission accountserver.Permission `json:"permission" jsonschema:"One of the server's permissions, or an application's own."`
	AccessSubject
	AccessScope
	Protected bool      `json:"protected,omitzero" jsonschema:"Whether it was marked to outrank a caller who lacks it."`
	CreatedAt time.Time `json:"created_at" jsonschema:"When it was made."`
	ID        string    `json:"id,omitzero" jsonschema:"Tells it from an earlier grant of the same permission."`
}

// PermissionGrant gives a permission.
var PermissionGrant = declare[PermissionRequest, PermissionGrantReply](Descriptor{
	Path:    "permission/grant",
	Summary: "Grant a permission that the caller holds: everywhere, in a tenant, in a project or over a group. Granting it again changes only protected, if that is given.",
	Access:  accessWriters,
	Write:   true,
})

// PermissionGrantReply holds the grant.
type PermissionGrantReply struct {
	Grant AccessGrant `json:"grant" jsonschema:"The grant."`
}

// PermissionRevoke undoes PermissionGrant.
var PermissionRevoke = declare[PermissionRequest, Empty](Descriptor{
	Path:    "permission/revoke",
	Summary: "Revoke the grant that has exactly this subject and scope. The caller must hold the permission.",
	Access:  accessWriters,
	Write:   true,
})

// PermissionList lists grants.
var PermissionList = declare[PermissionListRequest, PermissionListReply](Descriptor{
	Path:    "permission/list",
	Summary: "List the grants that match every given filter, oldest first.",
	Access:  accessReaders,
})

// PermissionListRequest holds the filters of PermissionList.
type PermissionListRequest struct {
	Permission accountserver.Permission `json:"permission,omitzero" jsonschema:"The permission."`
	AccessSubject
	AccessScope
	Page
}

// PermissionListReply is a page of grants.
type PermissionListReply struct {
	Grants []AccessGrant `json:"grants" jsonschema:"The grants."`
	More
}

// PermissionCheck answers an application's question.
var PermissionCheck = declare[PermissionRequest, PermissionCheckReply](Descriptor{
	Path:    "permission/check",
	Summary: "Tell whether a subject holds a permission in a scope, by a grant, a group or a role. One that is disabled holds none.",
	Access:  accessReaders,
})

// PermissionCheckReply holds the answer.
type PermissionCheckReply struct {
	Allowed bool `json:"allowed" jsonschema:"Whether it holds the permission there."`
}

// CallerGet describes the caller.
var CallerGet = declare[Empty, CallerGetReply](Descriptor{
	Path:    "caller/get",
	Summary: "Tell the caller who it is and what it may do.",
	Access:  Access{AnyCaller: true, Enrolment: true, PasswordChange: true},
})

// CallerGetReply describes the caller.
type CallerGetReply struct {
	Actor              string        `json:"actor" jsonschema:"Who it is, as the audit log spells it."`
	Credential         string        `json:"credential" jsonschema:"What it called with."`
	Username           string        `json:"username,omitzero" jsonschema:"Its name, if it is a user."`
	Principal          string        `json:"principal,omitzero" jsonschema:"Its name, if it is a principal."`
	Tenant             string        `json:"tenant,omitzero" jsonschema:"The tenant that it belongs to."`
	Rights             []AccessRight `json:"rights" jsonschema:"What it may use with this credential, beside a user's access to its own account."`
	Narrowed           bool          `json:"narrowed" jsonschema:"Whether its key is confined to some permissions."`
	EnrolmentOnly      bool          `json:"enrolment_only" jsonschema:"Whether it can only enrol a second factor or, with password_change_only, only change the password."`
	PasswordChangeOnly bool          `json:"password_change_only,omitzero" jsonschema:"Whether it can only change its user's password."`
}

// AccessRight is a permission and where it holds.
type AccessRight struct {
	Permission accountserver.Permission `json:"permission" jsonschema:"One of the server's permissions, or an application's own."`
	AccessScope
}

package api

import "accountserver"

// ResourceSetPassword gives a resource the password that the caller chose.
var ResourceSetPassword = declare[ResourceSetPasswordRequest, ResourceReply](Descriptor{
	Path:    "resource/set_password",
	Summary: "Set the password of a WebDAV login, a database or a list.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite, Owner: true},
	Target:  TargetResource, Effect: EffectOpen,
	Write: true,
})

// ResourceSetPasswordRequest holds the new password.
type ResourceSetPasswordRequest struct {
	ResourceID string `json:"resource_id" jsonschema:"The id of a dav, db or list resource."`
	Password   string `json:"password" secret:"true" jsonschema:"The new password. The rules for users' passwords apply."`
}

// ResourceResetPassword gives a resource a random password.
var ResourceResetPassword = declare[ResourceRequest, ResourceResetPasswordReply](Descriptor{
	Path:    "resource/reset_password",
	Summary: "Give a WebDAV login, a database or a list a new, random password.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite, Owner: true},
	Target:  TargetResource, Effect: EffectOpen,
	Write: true,
})

// ResourceResetPasswordReply holds the password that was generated.
type ResourceResetPasswordReply struct {
	Password string `json:"password" secret:"true" jsonschema:"The new password. It is never shown again."`
}

// AuthCheckResource checks a resource's password for a daemon.
var AuthCheckResource = declare[AuthCheckResourceRequest, AuthCheckResourceReply](Descriptor{
	Path:             "auth/check_resource",
	Summary:          "Check the password of a WebDAV login, a database or a list. Every failure is the same login_failed.",
	Access:           Access{Permission: accountserver.PermissionAuthCheck, Scoped: true},
	SpendsCredential: true,
})

// AuthCheckResourceRequest holds what the person typed.
type AuthCheckResourceRequest struct {
	Type       accountserver.ResourceType `json:"type" jsonschema:"dav, db or list."`
	Name       string                     `json:"name" jsonschema:"The resource's name."`
	Password   string                     `json:"password" secret:"true" jsonschema:"The resource's own password, not its owner's."`
	RemoteAddr string                     `json:"remote_addr,omitzero" jsonschema:"The client's IP address, by which failures are throttled too."`
}

// AuthCheckResourceReply holds the resource whose password was right.
type AuthCheckResourceReply struct {
	Resource accountserver.Resource `json:"resource" jsonschema:"The resource. If its status is readonly, or that of its suspended site is, it shows as readonly, and the caller must refuse writes."`
	Owner    string                 `json:"owner" jsonschema:"The name of the user who owns it."`
}

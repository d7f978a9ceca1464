package api

import (
	"time"

	"accountserver"
)

// UserRequest names a user.
type UserRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
}

// UserReply holds a user as it now is.
type UserReply struct {
	User     accountserver.User `json:"user" jsonschema:"The user."`
	Warnings []string           `json:"warnings,omitzero" jsonschema:"What a change did, or did not do, that the caller may not expect."`
}

// UserCreate makes a user.
var UserCreate = declare[UserCreateRequest, UserCreateReply](Descriptor{
	Path:    "user/create",
	Summary: "Create a user with its resources, all or nothing.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Scoped: true},
	Write:   true,
})

// UserCreateRequest takes at most one of Password, PasswordHash and GeneratePassword.
type UserCreateRequest struct {
	User              NewUser `json:"user" jsonschema:"The user to make."`
	Password          string  `json:"password,omitzero" secret:"true" jsonschema:"Its password."`
	PasswordHash      string  `json:"password_hash,omitzero" secret:"true" jsonschema:"Its password as another system hashed it."`
	PasswordAlgorithm string  `json:"password_algorithm,omitzero" jsonschema:"The algorithm of a password_hash that does not name its own."`
	GeneratePassword  bool    `json:"generate_password,omitzero" jsonschema:"Make a password, and return it once."`
}

// NewUser is what may be given for a new user. Only Name is needed.
type NewUser struct {
	Name          string                   `json:"name" jsonschema:"Unique across all tenants. It may be an address."`
	UID           int64                    `json:"uid,omitzero" jsonschema:"The Unix user id. The next free one by default."`
	Status        accountserver.UserStatus `json:"status,omitzero" jsonschema:"Active by default."`
	Tenant        string                   `json:"tenant,omitzero" jsonschema:"Its tenant. For a caller that is bound to one tenant, that one by default."`
	Email         string                   `json:"email,omitzero" jsonschema:"The contact address, unique within the tenant."`
	EmailVerified bool                     `json:"email_verified,omitzero" jsonschema:"Whether that address is known to be the user's."`
	DisplayName   string                   `json:"display_name,omitzero" jsonschema:"The name to show."`
	FirstName     string                   `json:"first_name,omitzero" jsonschema:"The given name."`
	LastName      string                   `json:"last_name,omitzero" jsonschema:"The family name."`
	Lang          string                   `json:"lang,omitzero" jsonschema:"The preferred language, as a BCP 47 tag."`
	Shard         string                   `json:"shard,omitzero" jsonschema:"Its partition. By default one of the user service's, or else that of its first mailbox."`
	DNSLabel      string                   `json:"dns_label,omitzero" jsonschema:"The label of its subdomain. By default one is made of its name."`
	Attributes    map[string]string        `json:"attributes,omitzero" jsonschema:"Free text for the calling applications."`
	Roles         []string                 `json:"roles,omitzero" jsonschema:"Labels for the calling applications."`
	ExpiresAt     time.Time                `json:"expires_at,omitzero" jsonschema:"When it expires. By default after expiry.lifetime, or never."`
	TOTPRequired  bool                     `json:"totp_required,omitzero" jsonschema:"Whether it must have a second factor."`
	Resources     []NewResource            `json:"resources,omitzero" jsonschema:"What it owns. Needs the permission resource.write too."`
	GID           int64                    `json:"gid,omitzero" jsonschema:"The Unix id of its primary group. By default its private group, whose id is uid."`
	Home          string                   `json:"home,omitzero" jsonschema:"Its Unix home directory. By default as unix.home says."`
	Shell         string                   `json:"shell,omitzero" jsonschema:"Its Unix login shell. By default unix.shell."`
}

// UserCreateReply holds the new user.
type UserCreateReply struct {
	User     accountserver.User `json:"user" jsonschema:"The user."`
	Password string             `json:"password,omitzero" secret:"true" jsonschema:"The generated password. It is never shown again."`
}

// UserUpdate changes a user.
var UserUpdate = declare[UserUpdateRequest, UserReply](Descriptor{
	Path:    "user/update",
	Summary: "Change the given fields of a user. An owner may change only its names and language.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Owner: true, ByPassword: true},
	Target:  TargetUser, Effect: EffectEdit,
	Write: true,
})

// UserUpdateRequest leaves alone every field that is nil.
type UserUpdateRequest struct {
	Username      string             `json:"username" jsonschema:"The user's name."`
	DisplayName   *string            `json:"display_name,omitzero" jsonschema:"The name to show."`
	FirstName     *string            `json:"first_name,omitzero" jsonschema:"The given name."`
	LastName      *string            `json:"last_name,omitzero" jsonschema:"The family name."`
	Lang          *string            `json:"lang,omitzero" jsonschema:"The preferred language, as a BCP 47 tag."`
	Email         *string            `json:"email,omitzero" jsonschema:"The contact address. A new one is unverified unless email_verified is given too."`
	EmailVerified *bool              `json:"email_verified,omitzero" jsonschema:"Whether that address is known to be the user's."`
	UID           *int64             `json:"uid,omitzero" jsonschema:"The Unix user id. The old one is never used again."`
	Tenant        *string            `json:"tenant,omitzero" jsonschema:"The tenant to move the user to."`
	Shard         *string            `json:"shard,omitzero" jsonschema:"The user's partition. Its resources stay where they are."`
	DNSLabel      *string            `json:"dns_label,omitzero" jsonschema:"The label of its subdomain, or empty for the default. It can change only while the user has no dns resource and no certificate."`
	Attributes    map[string]*string `json:"attributes,omitzero" jsonschema:"Attributes to set; null removes one. The others stay."`
	Roles         []string           `json:"roles,omitzero" jsonschema:"Replaces the roles."`
	ExpiresAt     *time.Time         `json:"expires_at,omitzero" nullable:"true" jsonschema:"When the user expires; null for never."`
	TOTPRequired  *bool              `json:"totp_required,omitzero" jsonschema:"Whether the user must have a second factor."`
	GID           *int64             `json:"gid,omitzero" jsonschema:"The Unix id of the primary group; 0 for the private group."`
	Home          *string            `json:"home,omitzero" jsonschema:"The Unix home directory; empty for the default."`
	Shell         *string            `json:"shell,omitzero" jsonschema:"The Unix login shell; empty for the default."`
}

// UserDisable locks a user out.
var UserDisable = declare[UserRequest, UserReply](Descriptor{
	Path:    "user/disable",
	Summary: "Disable a user, and make all its resources inactive.",
	Access:  Access{Permission: accountserver.PermissionUserWrite},
	Target:  TargetUser, Effect: EffectShutOut,
	Write: true,
})

// UserEnable undoes UserDisable.
var UserEnable = declare[UserRequest, UserReply](Descriptor{
	Path:    "user/enable",
	Summary: "Make a user active, and bring back each resource's earlier status.",
	Access:  Access{Permission: accountserver.PermissionUserWrite},
	Target:  TargetUser, Effect: EffectLift,
	Write: true,
})

// UserRenew is UserRenewUntil without a date.
var UserRenew = Call[UserRequest, UserReply](UserRenewUntil)

// UserRenewRequest names the user, and may give the new date.
type UserRenewRequest struct {
	Username  string    `json:"username" jsonschema:"The user's name."`
	ExpiresAt time.Time `json:"expires_at,omitzero" jsonschema:"The new end, which must lie ahead. By default one expiry.lifetime from now, or never if none is set."`
}

// UserRenewUntil puts off a user's expiry.
var UserRenewUntil = declare[UserRenewRequest, UserReply](Descriptor{
	Path:    "user/renew",
	Summary: "Let a user expire at a given date, or else one expiry.lifetime from now, or never if none is set. It never brings the end nearer.",
	Access:  Access{Permission: accountserver.PermissionUserWrite},
	Target:  TargetUser, Effect: EffectLift,
	Write: true,
})

// UserDelete removes a user.
var UserDelete = declare[UserRequest, Empty](Descriptor{
	Path:    "user/delete",
	Summary: "Delete a user, its resources and its personal data. Its name and mail addresses are held back from others.",
	Access:  Access{Permission: accountserver.PermissionUserWrite},
	Target:  TargetUser, Effect: EffectShutOut,
	Write:   true,
	Deletes: true,
})

// UserReleaseName frees what UserDelete held back.
var UserReleaseName = declare[UserReleaseNameRequest, UserReleaseNameReply](Descriptor{
	Path:    "user/release_name",
	Summary: "Let others take a deleted user's name and addresses, one of those addresses, or a renamed user's old name.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
	Deletes: true,
})

// UserReleaseNameRequest takes exactly one of its fields.
type UserReleaseNameRequest struct {
	Username string `json:"username,omitzero" jsonschema:"The deleted user's name: releases it and all its addresses. Or the name that a user had before a rename."`
	Addr     string `json:"addr,omitzero" jsonschema:"One mail address to release."`
}

// UserReleaseNameReply counts what was released.
type UserReleaseNameReply struct {
	Released int64 `json:"released" jsonschema:"How many names and addresses are free again."`
}

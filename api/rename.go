package api

import "accountserver"

// UserRename gives a user another name.
var UserRename = declare[UserRenameRequest, UserReply](Descriptor{
	Path:    "user/rename",
	Summary: "Give a user another name. It keeps its id, UID, credentials, groups, history, home and subdomain, and its old name is held back from others.",
	Access:  Access{Permission: accountserver.PermissionUserWrite},
	Target:  TargetUser, Effect: EffectOpen,
	Write: true,
})

// UserRenameRequest holds both names.
type UserRenameRequest struct {
	Username string `json:"username" jsonschema:"The user's present name."`
	NewName  string `json:"new_name" jsonschema:"Its new name: one that is free, or one that it had before."`
}

// ResourceRename gives a resource another name.
var ResourceRename = declare[ResourceRenameRequest, ResourceReply](Descriptor{
	Path:    "resource/rename",
	Summary: "Give a resource another name. It keeps its id and its maildir, folder or database account.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite},
	Target:  TargetResource, Effect: EffectEdit,
	Write: true,
})

// ResourceRenameRequest holds the new name.
type ResourceRenameRequest struct {
	ResourceID string `json:"resource_id" jsonschema:"The resource's id."`
	Name       string `json:"name" jsonschema:"Its new name. For a mailbox that may be one of its own aliases."`
	KeepAlias  *bool  `json:"keep_alias,omitzero" jsonschema:"Whether a mailbox keeps its old address as an alias. It does by default."`
}

// ResourceTransfer gives a resource to another user.
var ResourceTransfer = declare[ResourceTransferRequest, ResourceReply](Descriptor{
	Path:    "resource/transfer",
	Summary: "Give a resource and its children to another user, with their ids and their data.",
	Access:  Access{Permission: accountserver.PermissionResourceWrite},
	Target:  TargetResource, Effect: EffectOpen,
	Write: true,
})

// ResourceTransferRequest names the new owner.
type ResourceTransferRequest struct {
	ResourceID string `json:"resource_id" jsonschema:"The resource's id."`
	Username   string `json:"username" jsonschema:"The name of the user who will own it."`
}

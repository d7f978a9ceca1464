package api

import (
	"time"

	"accountserver"
)

// ownRead declares a read that only the user itself may make.
func ownRead(path, summary string) Descriptor {
	return Descriptor{
		Path: path, Summary: summary, Target: TargetUser,
		Access: Access{Permission: accountserver.PermissionUserRead, Owner: true},
	}
}

// UserExportOwn gives a user its own data.
var UserExportOwn = declare[UserRequest, UserExportDataReply](ownRead("user/export_own",
	"Get what is stored about the caller's own user, without secrets. Only that user may call, and only if self_service.export is on."))

// UserListOwnGroups tells a user which groups it is in.
var UserListOwnGroups = declare[UserListOwnGroupsRequest, UserListOwnGroupsReply](ownRead("user/list_own_groups",
	"List the enabled groups that the caller's own user has joined, by name. Only that user may call, and only if self_service.list_groups is on."))

// UserListOwnGroupsRequest names the user.
type UserListOwnGroupsRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Page
}

// UserListOwnGroupsReply is a page of groups.
type UserListOwnGroupsReply struct {
	Groups []OwnGroup `json:"groups" jsonschema:"The groups."`
	More
}

// OwnGroup is what a member may know of a group.
type OwnGroup struct {
	Name        string `json:"name" jsonschema:"The group's name."`
	Description string `json:"description" jsonschema:"Free text."`
}

// UserRenewOwn lets a user put off its own expiry.
var UserRenewOwn = declare[UserRequest, UserReply](Descriptor{
	Path:    "user/renew_own",
	Summary: "Let the caller's own user expire one expiry.lifetime from now. Only that user may call, and only if self_service.renew is on.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Owner: true},
	Target:  TargetUser, Effect: EffectLift,
	Write: true,
})

// UserRequestDeletion lets a user have its account deleted.
var UserRequestDeletion = declare[Proof, UserDeletionReply](provedWrite("user/request_deletion",
	"Have a user deleted after a grace, at its own wish, and tell it by mail. It works only if self_service.delete is on."))

// UserGetDeletion shows whether a deletion waits.
var UserGetDeletion = declare[UserRequest, UserDeletionReply](ownRead("user/get_deletion",
	"Tell whether a user has asked to be deleted, and when it will be."))

// UserCancelDeletion undoes UserRequestDeletion.
var UserCancelDeletion = declare[UserRequest, Empty](Descriptor{
	Path:    "user/cancel_deletion",
	Summary: "Withdraw a user's request to be deleted, if it has made one.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Owner: true},
	Target:  TargetUser, Effect: EffectLift,
	Write: true,
})

// UserDeletionReply says when a user goes.
type UserDeletionReply struct {
	DeleteAt time.Time `json:"delete_at,omitzero" jsonschema:"When the user will be deleted. Absent if it has not asked for that."`
}

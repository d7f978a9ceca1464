package api

import "accountserver"

// UserInvite mails a token for AuthAcceptInvitation.
var UserInvite = declare[UserRequest, Empty](Descriptor{
	Path:    "user/invite",
	Summary: "Mail a user who has no password a link that verifies its contact address and sets its first password. An earlier invitation becomes void.",
	Access:  Access{Permission: accountserver.PermissionUserWrite},
	Target:  TargetUser, Effect: EffectOpen,
	Write: true,
})

// AuthAcceptInvitation sets a first password.
var AuthAcceptInvitation = declare[AuthAcceptInvitationRequest, UserReply](Descriptor{
	Path:    "auth/accept_invitation",
	Summary: "Set a user's first password by the token of an invitation. The address becomes verified, and an unverified user active. A refusal leaves the token unspent.",
	Access:  panelAccess,
	Write:   true, SpendsCredential: true,
})

// AuthAcceptInvitationRequest holds the token and what the person typed.
type AuthAcceptInvitationRequest struct {
	Token    string `json:"token" secret:"true" jsonschema:"The token from the link."`
	Password string `json:"password" secret:"true" jsonschema:"The password that the person chose."`
	SecondFactor
	DeviceInfo *DeviceInfo `json:"device_info,omitzero" jsonschema:"The person's device. Failures are throttled by its address too."`
}

// UserSetPassword is UserResetPassword with a password that the caller chose.
var UserSetPassword = declare[UserSetPasswordRequest, UserReply](Descriptor{
	Path:    "user/set_password",
	Summary: "Give a user a chosen password, and end its login sessions. Its second factors and app-specific passwords stay.",
	Access:  Access{Permission: accountserver.PermissionUserResetPassword},
	Target:  TargetUser, Effect: EffectOpen,
	Write: true,
})

// UserSetPasswordRequest holds the new password.
type UserSetPasswordRequest struct {
	Username             string `json:"username" jsonschema:"The user's name."`
	Password             string `json:"password" secret:"true" jsonschema:"The new password."`
	MustChange           bool   `json:"must_change,omitzero" jsonschema:"Make the password temporary: until the user changes it, it is good for nothing else."`
	DiscardEncryptionKey bool   `json:"discard_encryption_key,omitzero" jsonschema:"Needed for a user with encryption keys: it gets a new pair, and its old data can never be read again."`
}

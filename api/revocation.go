package api

import (
	"time"

	"accountserver"
)

// WayIn is one thing with which someone can act as a user.
type WayIn struct {
	Kind      string    `json:"kind" jsonschema:"Such as password, login_session, api_key, identity, client_certificate or ssh_certificate."`
	ID        string    `json:"id,omitzero" jsonschema:"Names it in the calls of its kind."`
	Name      string    `json:"name,omitzero" jsonschema:"What tells it apart for people."`
	CreatedAt time.Time `json:"created_at,omitzero" jsonschema:"When it was made."`
	ExpiresAt time.Time `json:"expires_at,omitzero" jsonschema:"When it stops working."`
}

// UserRevokeCredentials ends every way in to a user.
var UserRevokeCredentials = declare[UserRevokeCredentialsRequest, UserRevokeCredentialsReply](Descriptor{
	Path:    "user/revoke_credentials",
	Summary: "End all that user/list_credentials shows but the contact address, in one transaction. The user then needs a new password.",
	Access:  Access{Permission: accountserver.PermissionUserWrite},
	Target:  TargetUser, Effect: EffectShutOut,
	Write: true, Deletes: true,
})

// UserRevokeCredentialsRequest names the user.
type UserRevokeCredentialsRequest struct {
	Username             string `json:"username" jsonschema:"The user's name."`
	KeepPassword         bool   `json:"keep_password,omitzero" jsonschema:"Leave the main password, for a user who has just changed it."`
	DiscardEncryptionKey bool   `json:"discard_encryption_key,omitzero" jsonschema:"Needed to end the password of a user with encryption keys: its old data can never be read again."`
}

// UserRevokeCredentialsReply counts what was ended.
type UserRevokeCredentialsReply struct {
	Revoked map[string]int64 `json:"revoked" jsonschema:"How many were ended, for each kind of which the user had any."`
}

// UserGetLock says why a user cannot sign in.
var UserGetLock = declare[UserRequest, UserLockReply](Descriptor{
	Path:    "user/get_lock",
	Summary: "Tell whether failed sign-ins are holding a user up, and why the last one failed.",
	Access:  Access{Permission: accountserver.PermissionUserUnlock},
	Target:  TargetUser,
})

// UserUnlock forgets a user's failed sign-ins.
var UserUnlock = declare[UserRequest, UserLockReply](Descriptor{
	Path:    "user/unlock",
	Summary: "Forget a user's failed sign-ins, so that its next one is not delayed.",
	Access:  Access{Permission: accountserver.PermissionUserUnlock},
	Target:  TargetUser, Effect: EffectLift,
	Write: true,
})

// LockReason is why a sign-in was refused.
type LockReason string

// The reasons. The last three are the user's present state.
const (
	LockWrongPassword     LockReason = "wrong_password"
	LockWrongSecondFactor LockReason = "wrong_second_factor"
	LockAddressThrottled  LockReason = "address_throttled"
	LockDisabled          LockReason = "disabled"
	LockUnverified        LockReason = "unverified"
	LockExpired           LockReason = "expired"
)

// Values lists every reason.
func (LockReason) Values() []string {
	return []string{"wrong_password", "wrong_second_factor", "address_throttled", "disabled", "unverified", "expired"}
}

// UserLockReply is the state of a user's throttle.
type UserLockReply struct {
	Locked        bool       `json:"locked" jsonschema:"Whether a sign-in would now be delayed, at any address that the user is known to use."`
	Failures      int        `json:"failures" jsonschema:"The highest of the user's counts of failures. Delays begin at 5."`
	LastReason    LockReason `json:"last_reason,omitzero" jsonschema:"Why the last attempt was refused, or why none can succeed."`
	LastFailureAt time.Time  `json:"last_failure_at,omitzero" jsonschema:"When that was, rounded down as the login history's times are."`
}

package api

import (
	"time"

	"accountserver"
)

// Session is a login session. Its times are rounded down.
type Session struct {
	ID                 string    `json:"id" jsonschema:"Names it in session/revoke. It is no credential."`
	Service            string    `json:"service,omitzero" jsonschema:"The application that was signed in to."`
	CreatedAt          time.Time `json:"created_at" jsonschema:"About when it began."`
	LastUsedAt         time.Time `json:"last_used_at" jsonschema:"About when it was last used."`
	ExpiresAt          time.Time `json:"expires_at" jsonschema:"When it ends if it is not used again."`
	SecondFactor       bool      `json:"second_factor" jsonschema:"Whether a second factor was shown in it."`
	EnrolmentOnly      bool      `json:"enrolment_only" jsonschema:"Whether it can only enrol a second factor or, with password_change_only, only change the password. Do not treat such a user as signed in."`
	PasswordChangeOnly bool      `json:"password_change_only,omitzero" jsonschema:"Whether the user must call user/change_password before anything else. enrolment_only is then true too."`
	Browser            string    `json:"browser,omitzero" jsonschema:"The browser that signed in, if the sign-in's device_info named it."`
	OS                 string    `json:"os,omitzero" jsonschema:"Its operating system, likewise."`
	Mobile             bool      `json:"mobile,omitzero" jsonschema:"Whether it is a phone or a tablet."`
	Current            bool      `json:"current,omitzero" jsonschema:"Whether it is the caller's."`
}

// SessionTokenRequest names a login session by its token.
type SessionTokenRequest struct {
	Token string `json:"token,omitzero" secret:"true" jsonschema:"The session's token. The caller's own by default."`
}

// SessionGet looks a token up.
var SessionGet = declare[SessionTokenRequest, SessionGetReply](Descriptor{
	Path:    "session/get",
	Summary: "Get the login session and the user behind a token. This counts as a use of it.",
	Access:  Access{Permission: accountserver.PermissionAuthLogin, Scoped: true, Owner: true, Enrolment: true, PasswordChange: true},
})

// SessionGetReply holds a live login session.
type SessionGetReply struct {
	Session Session            `json:"session" jsonschema:"The login session."`
	User    accountserver.User `json:"user" jsonschema:"Its user."`
}

// AuthLogout ends a login session.
var AuthLogout = declare[SessionTokenRequest, Empty](Descriptor{
	Path:    "auth/logout",
	Summary: "End the login session of a token. One that has ended already is no fault.",
	Access:  Access{AnyCaller: true, Enrolment: true, PasswordChange: true},
	Write:   true, Untraced: true,
})

// SessionList lists login sessions.
var SessionList = declare[SessionListRequest, SessionListReply](Descriptor{
	Path:    "session/list",
	Summary: "List a user's live login sessions.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Owner: true},
	Target:  TargetUser,
})

// SessionListRequest names the user.
type SessionListRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Page
}

// SessionListReply is a page of login sessions.
type SessionListReply struct {
	Sessions []Session `json:"sessions" jsonschema:"The login sessions, by id."`
	More
}

// SessionRevoke ends one login session.
var SessionRevoke = declare[SessionRevokeRequest, Empty](Descriptor{
	Path:    "session/revoke",
	Summary: "End one of a user's login sessions.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Owner: true},
	Target:  TargetUser, Effect: EffectShutOut,
	Write: true,
})

// SessionRevokeRequest names a login session by its id.
type SessionRevokeRequest struct {
	Username  string `json:"username" jsonschema:"The user's name."`
	SessionID string `json:"session_id" jsonschema:"The login session's id."`
}

// SessionRevokeAll ends a user's login sessions.
var SessionRevokeAll = declare[SessionRevokeAllRequest, SessionRevokeAllReply](Descriptor{
	Path:    "session/revoke_all",
	Summary: "End all of a user's login sessions.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Owner: true},
	Target:  TargetUser, Effect: EffectShutOut,
	Write: true,
})

// SessionRevokeAllRequest names the user.
type SessionRevokeAllRequest struct {
	Username    string `json:"username" jsonschema:"The user's name."`
	KeepCurrent bool   `json:"keep_current,omitzero" jsonschema:"Spare the caller's own login session."`
}

// SessionRevokeAllReply counts what was ended.
type SessionRevokeAllReply struct {
	Revoked int64 `json:"revoked" jsonschema:"How many login sessions were removed."`
}

package api

import "accountserver"

// AuthCheck checks a password for a daemon.
var AuthCheck = declare[AuthCheckRequest, AuthCheckReply](Descriptor{
	Path:             "auth/check",
	Summary:          "Check a user's password, starting no login session. Every failure is the same login_failed.",
	Access:           Access{Permission: accountserver.PermissionAuthCheck, Scoped: true},
	SpendsCredential: true,
})

// AuthCheckRequest holds what the person typed.
type AuthCheckRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Password string `json:"password" secret:"true" jsonschema:"The password."`
	Service  string `json:"service,omitzero" jsonschema:"The service that asks, such as imap."`
}

// AuthCheckReply holds the user whose password was right.
type AuthCheckReply struct {
	User accountserver.User `json:"user" jsonschema:"The user."`
}

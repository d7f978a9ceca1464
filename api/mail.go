package api

// mailRequest declares a request for a link by a person who is not signed in.
func mailRequest(path, summary string) Call[MailLinkRequest, Empty] {
	return declare[MailLinkRequest, Empty](Descriptor{
		Path: path, Summary: summary + " The reply is the same whether or not a mail goes out.", Access: panelAccess,
		Write: true, SpendsCredential: true, Untraced: true,
	})
}

// MailLinkRequest holds the address or the name that the person typed.
type MailLinkRequest struct {
	Email    string `json:"email,omitzero" argument:"true" jsonschema:"The user's contact address."`
	Tenant   string `json:"tenant,omitzero" jsonschema:"The tenant of that address. For a caller that is bound to one tenant, that one by default."`
	Username string `json:"username,omitzero" jsonschema:"The user's name, in place of its address. The mail goes to its contact address."`
}

// AuthRequestPasswordReset mails a token for AuthResetPassword.
var AuthRequestPasswordReset = mailRequest("auth/request_password_reset",
	"Mail a link that resets the password, if this is the verified address of a user who can sign in.")

// AuthRequestMagicLink mails a token for AuthMagicLogin.
var AuthRequestMagicLink = mailRequest("auth/request_magic_link",
	"Mail a link that signs in, if this is the verified address of a user who can sign in.")

// AuthRequestEmailVerification mails a token for AuthVerifyEmail.
var AuthRequestEmailVerification = mailRequest("auth/request_email_verification",
	"Mail a link that verifies the address, if it or its user is unverified.")

// AuthResetPassword sets a forgotten password.
var AuthResetPassword = declare[AuthResetPasswordRequest, UserReply](Descriptor{
	Path:    "auth/reset_password",
	Summary: "Set a new password by a mailed token, and the second factor if the user has one. Login sessions end. A refusal leaves the token unspent.",
	Access:  panelAccess,
	Write:   true, SpendsCredential: true,
})

// AuthResetPasswordRequest holds the token and what the person typed.
type AuthResetPasswordRequest struct {
	Token    string `json:"token" secret:"true" jsonschema:"The token from the link."`
	Password string `json:"password" secret:"true" jsonschema:"The new password."`
	SecondFactor
	DiscardEncryptionKey bool        `json:"discard_encryption_key,omitzero" jsonschema:"Must be true for a user with encryption keys, whose encrypted data is then lost."`
	DeviceInfo           *DeviceInfo `json:"device_info,omitzero" jsonschema:"The person's device. Failures are throttled by its address too."`
}

// AuthMagicLogin signs a person in by a mailed token.
var AuthMagicLogin = declare[AuthMagicLoginRequest, LoginReply](Descriptor{
	Path:    "auth/magic_login",
	Summary: "Start a login session by the token of a magic link, and the second factor if the user has one. A refusal leaves the token unspent.",
	Access:  panelAccess,
	Write:   true, SpendsCredential: true, Untraced: true,
})

// AuthMagicLoginRequest holds the token and what the person typed.
type AuthMagicLoginRequest struct {
	Token string `json:"token" secret:"true" jsonschema:"The token from the link."`
	SecondFactor
	Service    string      `json:"service,omitzero" jsonschema:"The application that is signed in to."`
	DeviceInfo *DeviceInfo `json:"device_info,omitzero" jsonschema:"The person's device. Failures are throttled by its address too."`
}

// AuthVerifyEmail confirms an address, present or new.
var AuthVerifyEmail = declare[AuthVerifyEmailRequest, UserReply](Descriptor{
	Path:    "auth/verify_email",
	Summary: "Make the address that a token was mailed to the user's verified one, after a request to verify or to change it. An unverified user becomes active.",
	Access:  panelAccess,
	Write:   true, SpendsCredential: true,
})

// AuthVerifyEmailRequest holds the token.
type AuthVerifyEmailRequest struct {
	Token string `json:"token" secret:"true" jsonschema:"The token from the link."`
}

// UserRequestEmailVerification mails a token for AuthVerifyEmail.
var UserRequestEmailVerification = declare[UserRequest, Empty](ownWrite("user/request_email_verification",
	"Mail a link that verifies a user's contact address."))

// UserRequestEmailChange mails a token for AuthVerifyEmail to a new address.
var UserRequestEmailChange = declare[UserRequestEmailChangeRequest, Empty](provedWrite("user/request_email_change",
	"Mail a link to a new contact address, which replaces the old one at auth/verify_email. The reply does not tell whether another user has it."))

// UserRequestEmailChangeRequest holds the proof and the new address.
type UserRequestEmailChangeRequest struct {
	Proof
	Email string `json:"email" jsonschema:"The new contact address."`
}

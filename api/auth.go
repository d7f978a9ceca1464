package api

import (
	"encoding/json"

	"accountserver"
)

// panelAccess admits those who act for people that are not signed in yet.
var panelAccess = Access{Permission: accountserver.PermissionAuthLogin, Scoped: true}

// SecondFactor is the fields that show a second factor. A user who has one must
// give one of them.
type SecondFactor struct {
	OTP          string          `json:"otp,omitzero" secret:"true" jsonschema:"A code from the authenticator app. Each is good once."`
	RecoveryCode string          `json:"recovery_code,omitzero" secret:"true" jsonschema:"One of the recovery codes. Each is good once."`
	Passkey      json.RawMessage `json:"passkey,omitzero" secret:"true" jsonschema:"What navigator.credentials.get returned for a challenge of this server, as JSON."`
}

// DeviceInfo describes the device that a person uses.
type DeviceInfo struct {
	ID         string `json:"id,omitzero" jsonschema:"Tells the device from others, such as the value of a lasting cookie."`
	RemoteAddr string `json:"remote_addr,omitzero" jsonschema:"Its IP address. It is never stored."`
	RemoteZone string `json:"remote_zone,omitzero" jsonschema:"Its country."`
	UserAgent  string `json:"user_agent,omitzero" jsonschema:"Its User-Agent header. It is never stored."`
	Browser    string `json:"browser,omitzero" jsonschema:"The browser's name."`
	OS         string `json:"os,omitzero" jsonschema:"The operating system's name."`
	Mobile     bool   `json:"mobile,omitzero" jsonschema:"Whether it is a phone or a tablet."`
}

// AuthCheck checks a password for a daemon.
var AuthCheck = declare[AuthCheckRequest, AuthCheckReply](Descriptor{
	Path:             "auth/check",
	Summary:          "Check a user's password, starting no login session. A user with a second factor must give an app-specific one. Every failure is the same login_failed.",
	Access:           Access{Permission: accountserver.PermissionAuthCheck, Scoped: true},
	SpendsCredential: true,
})

// AuthCheckRequest holds what the person typed.
type AuthCheckRequest struct {
	Username          string `json:"username,omitzero" argument:"true" jsonschema:"The user's name."`
	Addr              string `json:"addr,omitzero" jsonschema:"The address of one of the user's mailboxes, in place of its name. The mailbox's status then counts too."`
	Password          string `json:"password" secret:"true" jsonschema:"The main password, or an app-specific one of the service."`
	Service           string `json:"service,omitzero" jsonschema:"The service that asks, such as imap."`
	RemoteAddr        string `json:"remote_addr,omitzero" jsonschema:"The client's IP address, by which failures are throttled too."`
	WithEncryptionKey bool   `json:"with_encryption_key,omitzero" jsonschema:"Return the user's private key. Needs the permission auth.keys."`
}

// AuthCheckReply holds the user whose password was right.
type AuthCheckReply struct {
	User          accountserver.User `json:"user" jsonschema:"The user."`
	EncryptionKey string             `json:"encryption_key,omitzero" secret:"true" jsonschema:"The user's age identity, if it was asked for and the user has one."`
	Mailbox       *ServedMailbox     `json:"mailbox,omitzero" jsonschema:"The mailbox, in a check by address."`
	MailKey       string             `json:"mail_key,omitzero" secret:"true" jsonschema:"The private half of the mailbox's public_key, as PEM in base64. It comes with encryption_key."`
}

// LoginName names the person who signs in, by Username or by Email.
type LoginName struct {
	Username string `json:"username,omitzero" jsonschema:"The user's name."`
	Email    string `json:"email,omitzero" jsonschema:"The user's contact address, in place of its name."`
	Tenant   string `json:"tenant,omitzero" jsonschema:"The tenant of that address. For a caller that is bound to one tenant, that one by default."`
}

// AuthLogin signs a person in by a password.
var AuthLogin = declare[AuthLoginRequest, LoginReply](Descriptor{
	Path:    "auth/login",
	Summary: "Start a login session by the main password, and the second factor if the user has one.",
	Access:  panelAccess,
	Write:   true, SpendsCredential: true, Untraced: true,
})

// AuthLoginRequest holds what the person typed.
type AuthLoginRequest struct {
	LoginName
	Password string `json:"password" secret:"true" jsonschema:"The main password."`
	SecondFactor
	Service    string      `json:"service,omitzero" jsonschema:"The application that is signed in to."`
	DeviceInfo *DeviceInfo `json:"device_info,omitzero" jsonschema:"The person's device. Failures are throttled by its address too."`
}

// LoginReply holds a new login session.
type LoginReply struct {
	User      accountserver.User `json:"user" jsonschema:"The user."`
	Token     string             `json:"token" secret:"true" jsonschema:"A bearer credential that acts as the user. It is never shown again."`
	Session   Session            `json:"session" jsonschema:"The login session."`
	NewDevice bool               `json:"new_device,omitzero" jsonschema:"Whether the login history has not seen this device before."`
}

// AuthBeginPasskeyLogin makes a challenge for a person who is not signed in.
var AuthBeginPasskeyLogin = declare[LoginName, PasskeyOptionsReply](Descriptor{
	Path:    "auth/begin_passkey_login",
	Summary: "Get a challenge for a passkey, to use alone or as a second factor. Without a name, the browser offers the passkeys that it can discover.",
	Access:  panelAccess,
	Write:   true, Untraced: true,
})

// PasskeyOptionsReply holds a challenge.
type PasskeyOptionsReply struct {
	Options json.RawMessage `json:"options" jsonschema:"The publicKey options for navigator.credentials, as JSON. The challenge is good once, for five minutes."`
}

// AuthPasskeyLogin signs a person in by a passkey.
var AuthPasskeyLogin = declare[AuthPasskeyLoginRequest, LoginReply](Descriptor{
	Path:    "auth/passkey_login",
	Summary: "Start a login session by a passkey alone. The authenticator must have verified the person, by a PIN or the like.",
	Access:  panelAccess,
	Write:   true, SpendsCredential: true, Untraced: true,
})

// AuthPasskeyLoginRequest needs a name only for a passkey that is not discoverable.
type AuthPasskeyLoginRequest struct {
	LoginName
	Passkey    json.RawMessage `json:"passkey" secret:"true" jsonschema:"What navigator.credentials.get returned, as JSON."`
	Service    string          `json:"service,omitzero" jsonschema:"The application that is signed in to."`
	DeviceInfo *DeviceInfo     `json:"device_info,omitzero" jsonschema:"The person's device."`
}

// AuthGetRecoveryHint reads the question that AuthRecover answers.
var AuthGetRecoveryHint = declare[LoginName, RecoveryHintReply](Descriptor{
	Path:    "auth/get_recovery_hint",
	Summary: "Get a user's recovery hint.",
	Access:  panelAccess,
})

// RecoveryHintReply holds a hint.
type RecoveryHintReply struct {
	Hint string `json:"hint" jsonschema:"Empty alike for a user who has none, is disabled or does not exist."`
}

// AuthRecover sets a forgotten password.
var AuthRecover = declare[AuthRecoverRequest, UserReply](Descriptor{
	Path:    "auth/recover",
	Summary: "Set a new password by the recovery answer, and the second factor if the user has one. Encrypted data stays readable; login sessions end.",
	Access:  panelAccess,
	Write:   true, SpendsCredential: true,
})

// AuthRecoverRequest holds what the person typed.
type AuthRecoverRequest struct {
	LoginName
	Answer   string `json:"answer" secret:"true" jsonschema:"The recovery answer. Letter case and extra spaces do not count."`
	Password string `json:"password" secret:"true" jsonschema:"The new password."`
	SecondFactor
	DeviceInfo *DeviceInfo `json:"device_info,omitzero" jsonschema:"The person's device. Failures are throttled by its address too."`
}

package api

import (
	"encoding/json"
	"time"

	"accountserver"
)

// Proof is how a user shows that a change to its credentials is its own wish.
// An administrator who calls for it must give the same.
type Proof struct {
	Username    string `json:"username" jsonschema:"The user's name."`
	CurPassword string `json:"cur_password,omitzero" secret:"true" jsonschema:"The main password. Required, but for a user who has none and manages second factors, app-specific passwords or its contact address in its own login session."`
	SecondFactor
	DeviceInfo *DeviceInfo `json:"device_info,omitzero" jsonschema:"The person's device. Failures are throttled by its address too."`
}

// ownWrite declares a write that a user may make to its own credentials.
func ownWrite(path, summary string) Descriptor {
	return Descriptor{
		Path: path, Summary: summary, Target: TargetUser, Effect: EffectEdit, Write: true,
		Access: Access{Permission: accountserver.PermissionUserWrite, Owner: true},
	}
}

// ownDelete is an ownWrite that ends a way in, and cannot be undone.
func ownDelete(path, summary string) Descriptor {
	d := ownWrite(path, summary)
	d.Effect, d.Deletes = EffectShutOut, true
	return d
}

// provedWrite is an ownWrite that checks a credential.
func provedWrite(path, summary string) Descriptor {
	d := ownWrite(path, summary)
	d.Effect, d.SpendsCredential = EffectOpenOnProof, true
	return d
}

// enrolmentWrite is a provedWrite that leads to a second factor.
func enrolmentWrite(path, summary string) Descriptor {
	d := provedWrite(path, summary)
	d.Access.Enrolment = true
	return d
}

// byPassword opens a provedWrite to a caller who gave a front end only a password.
func byPassword(d Descriptor) Descriptor {
	d.Access.ByPassword = true
	return d
}

// passwordChange opens a provedWrite to a user whose password is temporary.
func passwordChange(d Descriptor) Descriptor {
	d.Access.PasswordChange = true
	return d
}

// UserChangePassword replaces a password that is known.
var UserChangePassword = declare[UserChangePasswordRequest, UserReply](passwordChange(byPassword(provedWrite("user/change_password",
	"Change a user's password. Encrypted data stays readable; login sessions other than the caller's end."))))

// UserChangePasswordRequest holds the old password and the new.
type UserChangePasswordRequest struct {
	Proof
	Password string `json:"password" secret:"true" jsonschema:"The new password."`
}

// UserResetPassword replaces a password that is not known.
var UserResetPassword = declare[UserResetPasswordRequest, UserResetPasswordReply](Descriptor{
	Path:    "user/reset_password",
	Summary: "Give a user a generated password, and end its login sessions. Its second factors and app-specific passwords stay.",
	Access:  Access{Permission: accountserver.PermissionUserResetPassword},
	Target:  TargetUser, Effect: EffectOpen,
	Write: true,
})

// UserResetPasswordRequest names the user.
type UserResetPasswordRequest struct {
	Username             string `json:"username" jsonschema:"The user's name."`
	DiscardEncryptionKey bool   `json:"discard_encryption_key,omitzero" jsonschema:"Needed for a user with encryption keys: it gets a new pair, and its old data can never be read again."`
	MustChange           bool   `json:"must_change,omitzero" jsonschema:"Make the password temporary: until the user changes it, it is good for nothing else."`
}

// UserResetPasswordReply holds the new password.
type UserResetPasswordReply struct {
	Password string `json:"password" secret:"true" jsonschema:"The generated password. It is never shown again."`
}

// UserCountPasswordSchemes shows how far the upgrade of hashes has come.
var UserCountPasswordSchemes = declare[UserCountPasswordSchemesRequest, UserCountPasswordSchemesReply](Descriptor{
	Path:    "user/count_password_schemes",
	Summary: "Count users by the scheme of their password's hash.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Scoped: true},
})

// UserCountPasswordSchemesRequest may narrow the count.
type UserCountPasswordSchemesRequest struct {
	Tenant string `json:"tenant,omitzero" jsonschema:"Count only in this tenant."`
}

// UserCountPasswordSchemesReply holds the counts.
type UserCountPasswordSchemesReply struct {
	Schemes         map[string]int64 `json:"schemes" jsonschema:"How many users have each scheme."`
	WithoutPassword int64            `json:"without_password" jsonschema:"How many have no password."`
}

// UserSetRecovery sets what AuthRecover asks for.
var UserSetRecovery = declare[UserSetRecoveryRequest, Empty](provedWrite("user/set_recovery",
	"Set the hint and the answer by which a user can recover from a forgotten password."))

// UserSetRecoveryRequest holds a question and its answer.
type UserSetRecoveryRequest struct {
	Proof
	Hint   string `json:"hint" jsonschema:"Shown to anyone who begins a recovery. At most 255 characters."`
	Answer string `json:"answer" secret:"true" jsonschema:"Held to the rules for passwords. Letter case and extra spaces do not count."`
}

// UserDeleteRecovery undoes UserSetRecovery.
var UserDeleteRecovery = declare[Proof, Empty](provedWrite("user/delete_recovery", "Remove a user's recovery hint and answer."))

// UserEnableEncryption makes a user's key pair.
var UserEnableEncryption = declare[Proof, UserReply](provedWrite("user/enable_encryption",
	"Give a user an age key pair, wrapped under its password, its app-specific passwords and its recovery answer. A pair that it has stays."))

// UserEnableOTP begins the enrolment of an authenticator app.
var UserEnableOTP = declare[Proof, UserEnableOTPReply](enrolmentWrite("user/enable_otp",
	"Make a TOTP secret. It counts, and replaces any earlier one, only after user/confirm_otp."))

// UserEnableOTPReply holds the pending secret.
type UserEnableOTPReply struct {
	TOTPSecret string `json:"totp_secret" secret:"true" jsonschema:"The secret in base32. It is never shown again."`
	URI        string `json:"uri" secret:"true" jsonschema:"The same as an otpauth URI, for a QR code."`
}

// UserConfirmOTP ends the enrolment of an authenticator app.
var UserConfirmOTP = declare[UserConfirmOTPRequest, RecoveryCodesReply](enrolmentWrite("user/confirm_otp",
	"Turn TOTP on by a code from the pending secret, and replace the recovery codes."))

// UserConfirmOTPRequest holds the first code.
type UserConfirmOTPRequest struct {
	Username   string      `json:"username" jsonschema:"The user's name."`
	OTP        string      `json:"otp" secret:"true" jsonschema:"A code from the new secret. It is spent by this."`
	DeviceInfo *DeviceInfo `json:"device_info,omitzero" jsonschema:"The person's device. Failures are throttled by its address too."`
}

// RecoveryCodesReply holds new recovery codes.
type RecoveryCodesReply struct {
	RecoveryCodes []string `json:"recovery_codes" secret:"true" jsonschema:"Ten codes, each good once as a second factor. They are never shown again."`
}

// UserDisableOTP removes an authenticator app.
var UserDisableOTP = declare[Proof, Empty](provedWrite("user/disable_otp",
	"Turn TOTP off, unless it is the last second factor of a user who must have one."))

// UserCreateRecoveryCodes replaces the recovery codes.
var UserCreateRecoveryCodes = declare[Proof, RecoveryCodesReply](provedWrite("user/create_recovery_codes",
	"Replace the recovery codes of a user who has a second factor."))

// UserResetSecondFactors lets in a user who lost its second factors.
var UserResetSecondFactors = declare[UserRequest, UserReply](Descriptor{
	Path:    "user/reset_second_factors",
	Summary: "Remove a user's TOTP secret, passkeys and recovery codes, and end its login sessions.",
	Access:  Access{Permission: accountserver.PermissionUserResetFactors},
	Target:  TargetUser, Effect: EffectOpen,
	Write:   true,
	Deletes: true,
})

// Passkey is a registered passkey or security key.
type Passkey struct {
	ID        string    `json:"id" jsonschema:"Names it in user/delete_passkey."`
	Name      string    `json:"name" jsonschema:"What the user calls it."`
	CreatedAt time.Time `json:"created_at" jsonschema:"When it was registered."`
}

// UserBeginPasskeyRegistration makes the challenge for UserRegisterPasskey.
var UserBeginPasskeyRegistration = declare[Proof, PasskeyOptionsReply](enrolmentWrite("user/begin_passkey_registration",
	"Get the options with which a browser makes a passkey."))

// UserRegisterPasskey stores a passkey.
var UserRegisterPasskey = declare[UserRegisterPasskeyRequest, UserRegisterPasskeyReply](enrolmentWrite("user/register_passkey",
	"Store the passkey that a browser made. It is a second factor from then on."))

// UserRegisterPasskeyRequest holds the browser's answer.
type UserRegisterPasskeyRequest struct {
	Username   string          `json:"username" jsonschema:"The user's name."`
	Name       string          `json:"name,omitzero" jsonschema:"What the user calls it."`
	Credential json.RawMessage `json:"credential" jsonschema:"What navigator.credentials.create returned, as JSON."`
}

// UserRegisterPasskeyReply holds the new passkey.
type UserRegisterPasskeyReply struct {
	Passkey       Passkey  `json:"passkey" jsonschema:"The passkey."`
	RecoveryCodes []string `json:"recovery_codes,omitzero" secret:"true" jsonschema:"Ten codes, if this is the user's first second factor. They are never shown again."`
}

// UserBeginPasskeyCheck makes a challenge for the Passkey field of a Proof.
var UserBeginPasskeyCheck = declare[UserRequest, PasskeyOptionsReply](Descriptor{
	Path:    "user/begin_passkey_check",
	Summary: "Get a challenge for a passkey, to show as the second factor of a change to credentials.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Owner: true},
	Target:  TargetUser, Effect: EffectRead,
	Write: true, Untraced: true,
})

// UserDeletePasskey removes a passkey.
var UserDeletePasskey = declare[UserDeletePasskeyRequest, Empty](provedWrite("user/delete_passkey",
	"Remove a passkey, unless it is the last second factor of a user who must have one."))

// UserDeletePasskeyRequest names a passkey.
type UserDeletePasskeyRequest struct {
	Proof
	PasskeyID string `json:"passkey_id" jsonschema:"The passkey's id."`
}

// AppSpecificPassword describes a password for one service.
type AppSpecificPassword struct {
	ID        string    `json:"id" jsonschema:"Names it in user/revoke_app_specific_password."`
	Service   string    `json:"service" jsonschema:"The only service that takes it."`
	Name      string    `json:"name" jsonschema:"What the user calls it."`
	CreatedAt time.Time `json:"created_at" jsonschema:"When it was made."`
}

// UserCreateAppSpecificPassword makes a password for one service.
var UserCreateAppSpecificPassword = declare[UserCreateAppSpecificPasswordRequest, UserCreateAppSpecificPasswordReply](provedWrite("user/create_app_specific_password",
	"Make a password that only auth/check takes, and only for one service."))

// UserCreateAppSpecificPasswordRequest names the service.
type UserCreateAppSpecificPasswordRequest struct {
	Proof
	Service string `json:"service" jsonschema:"The service, as its daemon names it in auth/check."`
	Name    string `json:"name,omitzero" jsonschema:"What the user calls it, such as the device that will hold it."`
}

// UserCreateAppSpecificPasswordReply holds the new password.
type UserCreateAppSpecificPasswordReply struct {
	AppSpecificPassword
	Password string `json:"password" secret:"true" jsonschema:"The password. It is never shown again."`
}

// UserRevokeAppSpecificPassword removes a password for one service.
var UserRevokeAppSpecificPassword = declare[UserRevokeAppSpecificPasswordRequest, Empty](ownDelete("user/revoke_app_specific_password",
	"Revoke an app-specific password."))

// UserRevokeAppSpecificPasswordRequest names an app-specific password.
type UserRevokeAppSpecificPasswordRequest struct {
	Username   string `json:"username" jsonschema:"The user's name."`
	PasswordID string `json:"password_id" jsonschema:"The app-specific password's id."`
}

// UserListCredentials describes a user's credentials.
var UserListCredentials = declare[UserRequest, UserListCredentialsReply](Descriptor{
	Path:    "user/list_credentials",
	Summary: "List every way in to a user, without the secrets.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Owner: true, Enrolment: true},
	Target:  TargetUser,
})

// UserListCredentialsReply holds no secret.
type UserListCredentialsReply struct {
	HasOTP               bool                  `json:"has_otp" jsonschema:"Whether TOTP is on."`
	HasRecovery          bool                  `json:"has_recovery" jsonschema:"Whether a recovery answer is set."`
	RecoveryCodesLeft    int                   `json:"recovery_codes_left" jsonschema:"How many recovery codes are unused."`
	Passkeys             []Passkey             `json:"passkeys" jsonschema:"The passkeys, oldest first. At most 20."`
	AppSpecificPasswords []AppSpecificPassword `json:"app_specific_passwords" jsonschema:"The app-specific passwords, oldest first. At most 50."`
	WaysIn               []WayIn               `json:"ways_in" jsonschema:"Everything with which someone can act as the user, by kind. At most 1,000 of each. Empty for a login session that may only enrol a factor."`
}

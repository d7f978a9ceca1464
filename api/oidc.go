package api

import (
	"time"

	"accountserver"
)

var oidcPanels = Access{Permission: accountserver.PermissionAuthLogin, Scoped: true}

// OIDCChallengeRequest names a sign-in or a sign-out that an application has asked for.
type OIDCChallengeRequest struct {
	Challenge string `json:"challenge" jsonschema:"The query parameter challenge, with which the browser came to the panel."`
}

// OIDCRedirectReply says where the browser goes next.
type OIDCRedirectReply struct {
	RedirectTo string `json:"redirect_to" secret:"true" jsonschema:"Send the browser here."`
}

// OIDCGetLogin tells a panel what to show.
var OIDCGetLogin = declare[OIDCChallengeRequest, OIDCGetLoginReply](Descriptor{
	Path:    "oidc/get_login",
	Summary: "Get what an application asks of a sign-in. A challenge that is wrong, old or already accepted is not_found.",
	Access:  oidcPanels,
})

// OIDCGetLoginReply describes a sign-in that waits for the panel.
type OIDCGetLoginReply struct {
	Client              string    `json:"client" jsonschema:"The client's name."`
	Description         string    `json:"description" jsonschema:"The client's description."`
	Scopes              []string  `json:"scopes" jsonschema:"What the client will get."`
	LoginHint           string    `json:"login_hint,omitzero" jsonschema:"A name or an address to fill in. Anyone can have written it."`
	UILocales           []string  `json:"ui_locales,omitzero" jsonschema:"The languages that the person prefers. Anyone can have written them."`
	Prompt              []string  `json:"prompt" jsonschema:"With none, show no page: accept or reject at once. With consent or select_account, ask the person before accepting. With login, only a new login session is accepted."`
	MaxAge              *int64    `json:"max_age,omitzero" jsonschema:"A login session that is older than this many seconds is not accepted."`
	RequireSecondFactor bool      `json:"require_second_factor" jsonschema:"Whether the client demands a second factor."`
	ExpiresAt           time.Time `json:"expires_at" jsonschema:"When the challenge stops working."`
}

// OIDCAcceptLogin signs a login session's user in to an application.
var OIDCAcceptLogin = declare[OIDCAcceptLoginRequest, OIDCRedirectReply](Descriptor{
	Path: "oidc/accept_login",
	Summary: "Sign the user of a login session in to the application. login_failed means that the person must sign in afresh, " +
		"second_factor_required that the user must enrol one first, and forbidden that the user or the session may not use the application.",
	Access: oidcPanels,
	Write:  true, Untraced: true, SpendsCredential: true,
})

// OIDCAcceptLoginRequest says who has signed in.
type OIDCAcceptLoginRequest struct {
	OIDCChallengeRequest
	Token string `json:"token" secret:"true" jsonschema:"The token of the login session of the browser that brought the challenge."`
}

// OIDCRejectLogin sends the browser back without a sign-in.
var OIDCRejectLogin = declare[OIDCChallengeRequest, OIDCRedirectReply](Descriptor{
	Path:    "oidc/reject_login",
	Summary: "Get the address that tells the application that nobody has signed in.",
	Access:  oidcPanels,
})

// OIDCGetLogout tells a panel where to send a person who has signed out.
var OIDCGetLogout = declare[OIDCChallengeRequest, OIDCGetLogoutReply](Descriptor{
	Path:    "oidc/get_logout",
	Summary: "Get which application has asked for a sign-out, and where the browser goes after it.",
	Access:  oidcPanels,
})

// OIDCGetLogoutReply describes a sign-out that waits for the panel.
type OIDCGetLogoutReply struct {
	Client     string `json:"client,omitzero" jsonschema:"The client's name, if the request gave one."`
	RedirectTo string `json:"redirect_to,omitzero" jsonschema:"Where to send the browser afterwards, if the application asked for that."`
}

// OIDCApplication is a client that a user has signed in to. Its times are rounded down.
type OIDCApplication struct {
	Name        string    `json:"name" jsonschema:"The client's name."`
	Scopes      []string  `json:"scopes" jsonschema:"What it has been given."`
	FirstUsedAt time.Time `json:"first_used_at" jsonschema:"About when the user first signed in to it."`
	LastUsedAt  time.Time `json:"last_used_at" jsonschema:"About when it last got a token."`
}

// OIDCApplicationList lists the applications that a user has used.
var OIDCApplicationList = declare[OIDCApplicationListRequest, OIDCApplicationListReply](Descriptor{
	Path:    "oidc/application/list",
	Summary: "List the applications that a user has signed in to by OpenID Connect.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Owner: true},
	Target:  TargetUser,
})

// OIDCApplicationListRequest names the user.
type OIDCApplicationListRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Page
}

// OIDCApplicationListReply is a page of applications.
type OIDCApplicationListReply struct {
	Applications []OIDCApplication `json:"applications" jsonschema:"The applications, by name."`
	More
}

// OIDCApplicationRevoke ends what a user has given to one application.
var OIDCApplicationRevoke = declare[OIDCApplicationRevokeRequest, Empty](Descriptor{
	Path:    "oidc/application/revoke",
	Summary: "End all the tokens that an application has for a user, and take it off the user's list.",
	Access:  Access{Permission: accountserver.PermissionUserWrite, Owner: true},
	Target:  TargetUser, Effect: EffectShutOut,
	Write: true,
})

// OIDCApplicationRevokeRequest names a user and a client.
type OIDCApplicationRevokeRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Name     string `json:"name" jsonschema:"The client's name."`
}

// OIDCKey is a key that signs ID tokens.
type OIDCKey struct {
	ID        string           `json:"id" jsonschema:"The kid in a token's header."`
	Algorithm SigningAlgorithm `json:"algorithm" jsonschema:"How it signs."`
	SignsFrom time.Time        `json:"signs_from" jsonschema:"It signs from then until a later key does."`
	ExpiresAt time.Time        `json:"expires_at,omitzero" jsonschema:"When it is no longer published, if it has a successor."`
}

// OIDCKeysReply holds the published keys.
type OIDCKeysReply struct {
	Keys []OIDCKey `json:"keys" jsonschema:"The keys, oldest first."`
}

// OIDCKeyList lists the signing keys.
var OIDCKeyList = declare[Empty, OIDCKeysReply](Descriptor{
	Path:    "oidc/key/list",
	Summary: "List the keys that sign ID tokens.",
	Access:  Access{Permission: accountserver.PermissionAccessRead},
})

// OIDCKeyRotate replaces the signing keys before their time.
var OIDCKeyRotate = declare[OIDCKeyRotateRequest, OIDCKeysReply](Descriptor{
	Path:    "oidc/key/rotate",
	Summary: "Make new keys for ID tokens, which sign from now on. The old ones stay published for 30 days.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// OIDCKeyRotateRequest says what becomes of the old keys.
type OIDCKeyRotateRequest struct {
	RevokeOld bool `json:"revoke_old,omitzero" jsonschema:"Stop publishing the old keys at once, as after a theft."`
}

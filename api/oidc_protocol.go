package api

import "accountserver"

// The calls in this file are the endpoints of OpenID Connect, for server/oidc. Their
// fields have the protocol's names, and their errors stand for the protocol's:
//
//	unauthenticated   invalid_client
//	login_failed      invalid_grant, or invalid_token
//	invalid           invalid_request, or invalid_scope if it names the field scope
var oidcFrontEnd = Access{Permission: accountserver.PermissionAuthLogin}

// OIDCScopes lists the scopes that mean something. Any other is ignored.
func OIDCScopes() []string { return []string{"openid", "profile", "email", "groups", "offline_access"} }

// OIDCResumePath follows the issuer in the address that brings a browser back from the panel.
const OIDCResumePath = "/oidc/resume"

// OIDCAuthorize begins a sign-in, and stores nothing. It fails only if the browser
// cannot safely be sent back: any other fault is in the address that it returns.
var OIDCAuthorize = declare[OIDCAuthorizeRequest, OIDCRedirectReply](Descriptor{
	Path: "oidc/authorize", Summary: "Judge an authorization request.", Access: oidcFrontEnd, Internal: true,
})

// OIDCAuthorizeRequest is an authorization request.
type OIDCAuthorizeRequest struct {
	// Browser is the value of a cookie that only this browser has.
	Browser             string `json:"browser,omitzero" secret:"true"`
	ClientID            string `json:"client_id,omitzero"`
	RedirectURI         string `json:"redirect_uri,omitzero"`
	ResponseType        string `json:"response_type,omitzero"`
	ResponseMode        string `json:"response_mode,omitzero"`
	Scope               string `json:"scope,omitzero"`
	State               string `json:"state,omitzero"`
	Nonce               string `json:"nonce,omitzero"`
	CodeChallenge       string `json:"code_challenge,omitzero"`
	CodeChallengeMethod string `json:"code_challenge_method,omitzero"`
	Prompt              string `json:"prompt,omitzero"`
	MaxAge              string `json:"max_age,omitzero"`
	LoginHint           string `json:"login_hint,omitzero"`
	IDTokenHint         string `json:"id_token_hint,omitzero" secret:"true"`
	UILocales           string `json:"ui_locales,omitzero"`
	Request             string `json:"request,omitzero"`
	RequestURI          string `json:"request_uri,omitzero"`
}

// OIDCResume gives the code to the browser that began the sign-in.
var OIDCResume = declare[OIDCResumeRequest, OIDCRedirectReply](Descriptor{
	Path: "oidc/resume", Summary: "Finish a sign-in that a panel has accepted.", Access: oidcFrontEnd, Internal: true,
	Write: true, Untraced: true, SpendsCredential: true,
})

// OIDCResumeRequest is what a browser brings back from the panel.
type OIDCResumeRequest struct {
	Browser string `json:"browser,omitzero" secret:"true"`
	Ticket  string `json:"ticket,omitzero" secret:"true"`
}

// OIDCClientAuth is a client's word on who it is. A public client has no secret.
type OIDCClientAuth struct {
	ClientID     string `json:"client_id,omitzero"`
	ClientSecret string `json:"client_secret,omitzero" secret:"true"`
}

// OIDCToken is the token endpoint.
var OIDCToken = declare[OIDCTokenRequest, OIDCTokenReply](Descriptor{
	Path: "oidc/token", Summary: "Exchange a code or a refresh token for tokens.", Access: oidcFrontEnd, Internal: true,
	Write: true, Untraced: true, SpendsCredential: true,
})

// OIDCTokenRequest has either Code, with the two fields after it, or RefreshToken and Scope.
type OIDCTokenRequest struct {
	OIDCClientAuth
	Code         string `json:"code,omitzero" secret:"true"`
	RedirectURI  string `json:"redirect_uri,omitzero"`
	CodeVerifier string `json:"code_verifier,omitzero" secret:"true"`
	RefreshToken string `json:"refresh_token,omitzero" secret:"true"`
	Scope        string `json:"scope,omitzero"`
}

// OIDCTokenReply holds new tokens, unless it is Reused.
type OIDCTokenReply struct {
	// Reused says that the code or token had been used before, and that all which came
	// from it has been ended. It is no error, since that must commit.
	Reused       bool     `json:"reused,omitzero"`
	AccessToken  string   `json:"access_token,omitzero" secret:"true"`
	RefreshToken string   `json:"refresh_token,omitzero" secret:"true"`
	IDToken      string   `json:"id_token,omitzero" secret:"true"`
	ExpiresIn    uint64   `json:"expires_in,omitzero"`
	Scopes       []string `json:"scopes,omitzero"`
}

// OIDCPresentedToken is a token that is shown to an endpoint. Userinfo needs no client.
type OIDCPresentedToken struct {
	OIDCClientAuth
	Token string `json:"token,omitzero" secret:"true"`
}

// OIDCUserinfo is the userinfo endpoint.
var OIDCUserinfo = declare[OIDCPresentedToken, OIDCClaims](Descriptor{
	Path: "oidc/userinfo", Summary: "Get the claims behind an access token.", Access: oidcFrontEnd, Internal: true,
})

// OIDCClaims is what a client learns of a user, in the ID token and from userinfo alike.
type OIDCClaims struct {
	Subject           string   `json:"sub,omitzero"`
	AuthTime          int64    `json:"auth_time,omitzero"`
	Methods           []string `json:"amr,omitzero"`
	PreferredUsername string   `json:"preferred_username,omitzero"`
	Name              string   `json:"name,omitzero"`
	GivenName         string   `json:"given_name,omitzero"`
	FamilyName        string   `json:"family_name,omitzero"`
	Locale            string   `json:"locale,omitzero"`
	Tenant            string   `json:"tenant,omitzero"`
	Email             string   `json:"email,omitzero"`
	EmailVerified     *bool    `json:"email_verified,omitzero"`
	Groups            []string `json:"groups,omitzero"`
}

// OIDCIntrospect is the introspection endpoint.
var OIDCIntrospect = declare[OIDCPresentedToken, OIDCIntrospection](Descriptor{
	Path: "oidc/introspect", Summary: "Say whether an access token works.", Access: oidcFrontEnd, Internal: true,
})

// OIDCIntrospection has no other field unless it is Active.
type OIDCIntrospection struct {
	Active    bool   `json:"active"`
	TokenType string `json:"token_type,omitzero"`
	Issuer    string `json:"iss,omitzero"`
	ClientID  string `json:"client_id,omitzero"`
	Scope     string `json:"scope,omitzero"`
	IssuedAt  int64  `json:"iat,omitzero"`
	ExpiresAt int64  `json:"exp,omitzero"`
	Username  string `json:"username,omitzero"`
	// Mailbox is one that the user owns, and may sign in to.
	Mailbox string `json:"mailbox,omitzero"`
	OIDCClaims
}

// OIDCRevoke is the revocation endpoint. A token that is not known is login_failed.
var OIDCRevoke = declare[OIDCPresentedToken, Empty](Descriptor{
	Path: "oidc/revoke", Summary: "End a token, with all others of its sign-in.", Access: oidcFrontEnd, Internal: true,
	Write: true, Untraced: true, SpendsCredential: true,
})

// OIDCLogout ends the login session that an ID token came from.
var OIDCLogout = declare[OIDCLogoutRequest, OIDCRedirectReply](Descriptor{
	Path: "oidc/logout", Summary: "Sign out with an ID token.", Access: oidcFrontEnd, Internal: true,
	Write: true, Untraced: true, SpendsCredential: true,
})

// OIDCAskLogout is OIDCLogout without an ID token. It ends nothing, and leaves it to the panel to ask.
var OIDCAskLogout = declare[OIDCLogoutRequest, OIDCRedirectReply](Descriptor{
	Path: "oidc/ask_logout", Summary: "Send a browser to the panel to sign out.", Access: oidcFrontEnd, Internal: true,
})

// OIDCLogoutRequest is an application's request for a sign-out.
type OIDCLogoutRequest struct {
	IDTokenHint           string `json:"id_token_hint,omitzero" secret:"true"`
	ClientID              string `json:"client_id,omitzero"`
	PostLogoutRedirectURI string `json:"post_logout_redirect_uri,omitzero"`
	State                 string `json:"state,omitzero"`
}

// OIDCGetKeySet is the endpoint jwks_uri.
var OIDCGetKeySet = declare[Empty, OIDCKeySetReply](Descriptor{
	Path: "oidc/get_key_set", Summary: "Get the public keys.", Access: oidcFrontEnd, Internal: true,
})

// OIDCKeySetReply holds a JSON Web Key Set, as text.
type OIDCKeySetReply struct {
	KeySet string `json:"key_set"`
}

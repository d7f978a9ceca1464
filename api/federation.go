package api

import (
	"time"

	"accountserver"
)

// ProviderType is the protocol that an identity provider speaks.
type ProviderType string

// The types of identity provider.
const (
	ProviderOIDC ProviderType = "oidc"
	ProviderSAML ProviderType = "saml"
	ProviderLDAP ProviderType = "ldap"
)

// Values lists every type of identity provider.
func (ProviderType) Values() []string { return []string{"oidc", "saml", "ldap"} }

// Provider is a configured identity provider.
type Provider struct {
	Name   string       `json:"name" jsonschema:"Names it in other calls."`
	Type   ProviderType `json:"type" jsonschema:"The protocol that it speaks."`
	Issuer string       `json:"issuer" jsonschema:"What its identities are bound by, with their subjects."`
	Tenant string       `json:"tenant,omitzero" jsonschema:"The tenant whose users it signs in."`
}

// AuthListProviders lists the identity providers.
var AuthListProviders = declare[Empty, AuthListProvidersReply](Descriptor{
	Path:    "auth/list_providers",
	Summary: "List the identity providers through which the caller can sign users in.",
	Access:  panelAccess,
})

// AuthListProvidersReply holds identity providers.
type AuthListProvidersReply struct {
	Providers []Provider `json:"providers" jsonschema:"The providers, in the order of the configuration."`
}

// FederatedLogin is the fields of every sign-in through an identity provider.
type FederatedLogin struct {
	Provider string `json:"provider" jsonschema:"The identity provider's name."`
	SecondFactor
	Service    string      `json:"service,omitzero" jsonschema:"The application that is signed in to."`
	DeviceInfo *DeviceInfo `json:"device_info,omitzero" jsonschema:"The person's device. Failures are throttled by its address too."`
}

func federatedLogin(path, summary string) Descriptor {
	return Descriptor{
		Path: path, Summary: summary + " The first sign-in creates the user.", Access: panelAccess,
		Write: true, SpendsCredential: true, Untraced: true,
	}
}

// AuthOIDCLogin signs a person in by OpenID Connect.
var AuthOIDCLogin = declare[AuthOIDCLoginRequest, LoginReply](federatedLogin("auth/oidc_login",
	"Start a login session by an OpenID Connect ID token, which is good for one success."))

// AuthOIDCLoginRequest holds what the provider returned.
type AuthOIDCLoginRequest struct {
	FederatedLogin
	IDToken     string `json:"id_token" secret:"true" jsonschema:"The ID token."`
	Nonce       string `json:"nonce" secret:"true" jsonschema:"The nonce that the caller sent to the provider and kept with this browser. Never take it from the token."`
	AccessToken string `json:"access_token,omitzero" secret:"true" jsonschema:"The access token that came with the ID token. With it, claims that the ID token lacks are read from the provider's UserInfo."`
}

// AuthBeginSAMLLogin makes a SAML authentication request.
var AuthBeginSAMLLogin = declare[AuthBeginSAMLLoginRequest, AuthBeginSAMLLoginReply](Descriptor{
	Path:    "auth/begin_saml_login",
	Summary: "Make a SAML authentication request, which is good for 15 minutes.",
	Access:  panelAccess,
})

// AuthBeginSAMLLoginRequest names the provider.
type AuthBeginSAMLLoginRequest struct {
	Provider   string `json:"provider" jsonschema:"The identity provider's name."`
	RelayState string `json:"relay_state,omitzero" jsonschema:"Up to 80 bytes that the provider sends back beside its response."`
}

// AuthBeginSAMLLoginReply holds a SAML authentication request.
type AuthBeginSAMLLoginReply struct {
	RedirectURL string `json:"redirect_url" jsonschema:"Where to send the browser."`
	RequestID   string `json:"request_id" jsonschema:"Keep it with this browser, such as in a cookie, for auth/saml_login."`
}

// AuthSAMLLogin signs a person in by SAML.
var AuthSAMLLogin = declare[AuthSAMLLoginRequest, LoginReply](federatedLogin("auth/saml_login",
	"Start a login session by a SAML response, which is good for one success."))

// AuthSAMLLoginRequest holds what the provider returned.
type AuthSAMLLoginRequest struct {
	FederatedLogin
	SAMLResponse string `json:"saml_response" secret:"true" text:"multiline" jsonschema:"The form field SAMLResponse, still in base64."`
	RequestID    string `json:"request_id" jsonschema:"The one that was kept with this browser. Never take it from the response."`
}

// AuthGetSAMLMetadata describes this server to a SAML provider.
var AuthGetSAMLMetadata = declare[AuthGetSAMLMetadataRequest, AuthGetSAMLMetadataReply](Descriptor{
	Path:    "auth/get_saml_metadata",
	Summary: "Get the service provider's metadata, to register with a SAML identity provider.",
	Access:  panelAccess,
})

// AuthGetSAMLMetadataRequest names the provider.
type AuthGetSAMLMetadataRequest struct {
	Provider string `json:"provider" jsonschema:"The identity provider's name."`
}

// AuthGetSAMLMetadataReply holds the metadata.
type AuthGetSAMLMetadataReply struct {
	Metadata string `json:"metadata" text:"multiline" jsonschema:"An EntityDescriptor, in XML."`
}

// AuthLDAPLogin signs a person in by the password of an outside directory.
var AuthLDAPLogin = declare[AuthLDAPLoginRequest, LoginReply](federatedLogin("auth/ldap_login",
	"Start a login session by a bind to an outside LDAP directory."))

// AuthLDAPLoginRequest holds what the person typed.
type AuthLDAPLoginRequest struct {
	FederatedLogin
	Login    string `json:"login" jsonschema:"The person's name in the directory."`
	Password string `json:"password" secret:"true" jsonschema:"The person's password in the directory."`
}

// Identity binds a person at an identity provider to a user.
type Identity struct {
	ID        string    `json:"id" jsonschema:"Names it in identity/unlink."`
	Provider  string    `json:"provider" jsonschema:"The name of the provider through which it was linked."`
	Issuer    string    `json:"issuer" jsonschema:"Who vouches for it."`
	Subject   string    `json:"subject" jsonschema:"The issuer's lasting name for the person."`
	CreatedAt time.Time `json:"created_at" jsonschema:"When it was linked."`
}

// IdentityReply holds one identity.
type IdentityReply struct {
	Identity Identity `json:"identity" jsonschema:"The identity."`
}

// IdentityList lists a user's identities.
var IdentityList = declare[UserRequest, IdentityListReply](Descriptor{
	Path:    "identity/list",
	Summary: "List the identities at providers that sign a user in.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Owner: true},
	Target:  TargetUser,
})

// IdentityListReply holds all of a user's identities.
type IdentityListReply struct {
	Identities []Identity `json:"identities" jsonschema:"The identities, oldest first."`
}

// IdentityLink links an identity on the caller's word.
var IdentityLink = declare[IdentityLinkRequest, IdentityReply](Descriptor{
	Path:    "identity/link",
	Summary: "Let a provider's subject sign in as another user. The caller must hold all that the user holds.",
	Access:  Access{Permission: accountserver.PermissionUserWrite},
	Target:  TargetUser, Effect: EffectOpen,
	Write: true,
})

// IdentityLinkRequest names the identity.
type IdentityLinkRequest struct {
	Username string `json:"username" jsonschema:"The user's name."`
	Provider string `json:"provider" jsonschema:"The name of an identity provider of the user's tenant."`
	Subject  string `json:"subject" jsonschema:"The provider's lasting name for the person."`
}

// IdentityLinkOwn links an identity for a person who proves both sides.
var IdentityLinkOwn = declare[IdentityLinkOwnRequest, IdentityReply](provedWrite("identity/link_own",
	"Link an identity by proving both the account and the identity. Give the two fields of the provider's type, as in its sign-in."))

// IdentityLinkOwnRequest holds both proofs.
type IdentityLinkOwnRequest struct {
	Proof
	Provider     string `json:"provider" jsonschema:"The name of an identity provider of the user's tenant."`
	IDToken      string `json:"id_token,omitzero" secret:"true" jsonschema:"For OpenID Connect: the ID token."`
	Nonce        string `json:"nonce,omitzero" secret:"true" jsonschema:"For OpenID Connect: the nonce that was kept with this browser."`
	AccessToken  string `json:"access_token,omitzero" secret:"true" jsonschema:"For OpenID Connect: the access token, if required claims are at UserInfo."`
	SAMLResponse string `json:"saml_response,omitzero" secret:"true" text:"multiline" jsonschema:"For SAML: the form field SAMLResponse."`
	RequestID    string `json:"request_id,omitzero" jsonschema:"For SAML: the one that was kept with this browser."`
	Login        string `json:"login,omitzero" jsonschema:"For LDAP: the person's name in the directory."`
	Password     string `json:"password,omitzero" secret:"true" jsonschema:"For LDAP: the person's password in the directory."`
}

// IdentityUnlink removes an identity.
var IdentityUnlink = declare[IdentityUnlinkRequest, Empty](ownDelete("identity/unlink",
	"Stop an identity from signing a user in. A user cannot remove its own last way to sign in."))

// IdentityUnlinkRequest names an identity.
type IdentityUnlinkRequest struct {
	Username   string `json:"username" jsonschema:"The user's name."`
	IdentityID string `json:"identity_id" jsonschema:"The identity's id."`
}

package api

import (
	"time"

	"accountserver"
)

// Whoever sets a client's secret or addresses can get the tokens of its users, so
// that is for administrators.
var oidcClientWriters = Access{Permission: accountserver.PermissionAdmin, Scoped: true}

// SigningAlgorithm is how an ID token is signed.
type SigningAlgorithm string

// The algorithms, by their names in JOSE.
const (
	SigningRS256 SigningAlgorithm = "RS256"
	SigningES256 SigningAlgorithm = "ES256"
)

// Values lists every algorithm.
func (SigningAlgorithm) Values() []string { return []string{"RS256", "ES256"} }

// OIDCClient is an application that signs people in by OpenID Connect.
type OIDCClient struct {
	Name                   string           `json:"name" jsonschema:"Unique across all tenants. The login history shows it as the service."`
	ClientID               string           `json:"client_id" jsonschema:"What the application calls itself in the protocol. It never changes."`
	Tenant                 string           `json:"tenant" jsonschema:"If set, only this tenant's users may sign in."`
	Description            string           `json:"description" jsonschema:"Free text."`
	Public                 bool             `json:"public" jsonschema:"Whether it has no secret, and must use PKCE."`
	RedirectURIs           []string         `json:"redirect_uris" jsonschema:"Where a browser may be sent after signing in."`
	PostLogoutRedirectURIs []string         `json:"post_logout_redirect_uris" jsonschema:"Where a browser may be sent after signing out."`
	Groups                 []string         `json:"groups" jsonschema:"The groups whose members may sign in."`
	LimitedToGroups        bool             `json:"limited_to_groups" jsonschema:"Whether it was given groups. If they have all been deleted, nobody may sign in."`
	RequireSecondFactor    bool             `json:"require_second_factor" jsonschema:"Whether a sign-in must have shown a second factor."`
	Introspects            []string         `json:"introspects" jsonschema:"The other clients whose access tokens it accepts."`
	SigningAlgorithm       SigningAlgorithm `json:"signing_algorithm" jsonschema:"How its ID tokens are signed."`
	Disabled               bool             `json:"disabled" jsonschema:"A disabled client signs nobody in, and its tokens do not work."`
	CreatedAt              time.Time        `json:"created_at" jsonschema:"When it was made."`
}

// OIDCClientRequest names a client.
type OIDCClientRequest struct {
	Name string `json:"name" jsonschema:"The client's name."`
}

// OIDCClientReply holds a client as it now is.
type OIDCClientReply struct {
	Client OIDCClient `json:"client" jsonschema:"The client."`
}

// OIDCClientSecretReply holds what an application is configured with.
type OIDCClientSecretReply struct {
	ClientID     string     `json:"client_id" jsonschema:"The client's id in the protocol."`
	ClientSecret string     `json:"client_secret,omitzero" secret:"true" jsonschema:"Its secret, which is shown only this once. A public client has none."`
	Client       OIDCClient `json:"client" jsonschema:"The client."`
}

// OIDCClientCreate registers an application.
var OIDCClientCreate = declare[OIDCClientCreateRequest, OIDCClientSecretReply](Descriptor{
	Path:    "oidc/client/create",
	Summary: "Register an application that signs people in by OpenID Connect.",
	Access:  oidcClientWriters,
	Write:   true,
})

// OIDCClientCreateRequest describes a new client.
type OIDCClientCreateRequest struct {
	Name                   string           `json:"name" jsonschema:"Unique across all tenants: a-z, 0-9 and . _ -"`
	RedirectURIs           []string         `json:"redirect_uris,omitzero" jsonschema:"Where a browser may be sent after signing in. Required, unless the client only introspects."`
	PostLogoutRedirectURIs []string         `json:"post_logout_redirect_uris,omitzero" jsonschema:"Where a browser may be sent after signing out."`
	Public                 bool             `json:"public,omitzero" jsonschema:"For an application that cannot keep a secret. It must use PKCE. This cannot be changed later."`
	Tenant                 string           `json:"tenant,omitzero" jsonschema:"Only this tenant's users may sign in. This cannot be changed later. For a caller that is bound to one tenant, that one by default."`
	Groups                 []string         `json:"groups,omitzero" jsonschema:"Only members of one of these groups may sign in."`
	RequireSecondFactor    bool             `json:"require_second_factor,omitzero" jsonschema:"A sign-in must have shown a second factor."`
	Introspects            []string         `json:"introspects,omitzero" jsonschema:"The other clients of the same tenant whose access tokens it accepts, as a mail server accepts those of a mail program."`
	SigningAlgorithm       SigningAlgorithm `json:"signing_algorithm,omitzero" jsonschema:"How its ID tokens are signed: RS256 by default."`
	Description            string           `json:"description,omitzero" jsonschema:"Free text."`
	Disabled               bool             `json:"disabled,omitzero" jsonschema:"It signs nobody in yet."`
}

// OIDCClientGet reads a client.
var OIDCClientGet = declare[OIDCClientRequest, OIDCClientReply](Descriptor{
	Path:    "oidc/client/get",
	Summary: "Get an OpenID Connect client.",
	Access:  accessReaders,
})

// OIDCClientList lists clients.
var OIDCClientList = declare[AccessListRequest, OIDCClientListReply](Descriptor{
	Path:    "oidc/client/list",
	Summary: "List the OpenID Connect clients, by name.",
	Access:  accessReaders,
})

// OIDCClientListReply is a page of clients.
type OIDCClientListReply struct {
	Clients []OIDCClient `json:"clients" jsonschema:"The clients."`
	More
}

// OIDCClientUpdate changes a client.
var OIDCClientUpdate = declare[OIDCClientUpdateRequest, OIDCClientReply](Descriptor{
	Path:    "oidc/client/update",
	Summary: "Change the given fields of an OpenID Connect client.",
	Access:  oidcClientWriters,
	Write:   true,
})

// OIDCClientUpdateRequest leaves alone every field that is nil.
type OIDCClientUpdateRequest struct {
	Name                   string            `json:"name" jsonschema:"The client's name."`
	RedirectURIs           *[]string         `json:"redirect_uris,omitzero" jsonschema:"Where a browser may be sent after signing in."`
	PostLogoutRedirectURIs *[]string         `json:"post_logout_redirect_uris,omitzero" jsonschema:"Where a browser may be sent after signing out."`
	Groups                 *[]string         `json:"groups,omitzero" jsonschema:"Only members of one of these groups may sign in. An empty list lifts the limit."`
	RequireSecondFactor    *bool             `json:"require_second_factor,omitzero" jsonschema:"Whether a sign-in must have shown a second factor."`
	Introspects            *[]string         `json:"introspects,omitzero" jsonschema:"The other clients of the same tenant whose access tokens it accepts."`
	SigningAlgorithm       *SigningAlgorithm `json:"signing_algorithm,omitzero" jsonschema:"How its ID tokens are signed."`
	Description            *string           `json:"description,omitzero" jsonschema:"Free text."`
	Disabled               *bool             `json:"disabled,omitzero" jsonschema:"Whether it signs nobody in, and its tokens do not work."`
}

// OIDCClientResetSecret replaces a client's secret.
var OIDCClientResetSecret = declare[OIDCClientRequest, OIDCClientSecretReply](Descriptor{
	Path:    "oidc/client/reset_secret",
	Summary: "Give an OpenID Connect client a new secret. The old one stops working at once.",
	Access:  oidcClientWriters,
	Write:   true,
})

// OIDCClientDelete removes a client.
var OIDCClientDelete = declare[OIDCClientRequest, Empty](Descriptor{
	Path:    "oidc/client/delete",
	Summary: "Delete an OpenID Connect client, and end its tokens.",
	Access:  oidcClientWriters,
	Write:   true,
	Deletes: true,
})

package backend

import "accountserver/internal/secrets"

// OIDCTables holds what the server keeps as an OpenID Connect provider.
type OIDCTables interface {
	// OIDCClients is ordered by Name.
	OIDCClients() Table[OIDCClient, OIDCClientFilter]
	// OIDCGrants is ordered by ExpiresAt.
	OIDCGrants() Table[OIDCGrant, OIDCGrantFilter]
	// OIDCUses is ordered by ClientName.
	OIDCUses() Table[OIDCUse, OIDCUseFilter]
	// OIDCKeys is ordered by SignsFrom.
	OIDCKeys() Table[OIDCKey, OIDCKeyFilter]
}

// OIDCClient is an application. Its ID is the protocol's client_id.
type OIDCClient struct {
	ID          string `db:"id" key:"true"`
	Name        string `db:"name"`
	Tenant      string `db:"tenant"`
	Description string `db:"description"`
	// SecretDigest is "" for a public client.
	SecretDigest           string         `db:"secret_digest"`
	RedirectURIs           JSON[[]string] `db:"redirect_uris"`
	PostLogoutRedirectURIs JSON[[]string] `db:"post_logout_redirect_uris"`
	// GroupIDs keeps the ids of deleted groups, so that a deletion lets nobody else in.
	GroupIDs JSON[[]string] `db:"group_ids"`
	// Introspects is the ids of the other clients whose access tokens it accepts.
	Introspects         JSON[[]string] `db:"introspects"`
	RequireSecondFactor bool           `db:"require_second_factor"`
	SigningAlgorithm    string         `db:"signing_algorithm"`
	Disabled            bool           `db:"disabled"`
	CreatedAt           Time           `db:"created_at"`
}

// Public reports whether the client has no secret.
func (c *OIDCClient) Public() bool { return c.SecretDigest == "" }

// OIDCClientFilter chooses clients.
type OIDCClientFilter struct {
	ID      *string  `db:"id"`
	IDs     []string `db:"id"`
	Name    *string  `db:"name"`
	After   *string  `db:"name" op:">"`
	Tenants []string `db:"tenant"`
}

// OIDCGrant is one sign-in of a user to a client, with all the tokens that came
// from it. Its times are rounded, so that they do not tell when the user signed in.
type OIDCGrant struct {
	ID       string `db:"id" key:"true"`
	ClientID string `db:"client_id"`
	UserID   string `db:"user_id"`
	// SessionID is the login session that the sign-in was made in.
	SessionID string         `db:"session_id"`
	Scopes    JSON[[]string] `db:"scopes"`
	// Methods is the claim amr.
	Methods   JSON[[]string]    `db:"methods"`
	Request   JSON[OIDCRequest] `db:"request_payload"`
	Digests   JSON[OIDCDigests] `db:"digests"`
	CreatedAt Time              `db:"created_at"`
	// ExpiresAt is a time by which all its tokens have expired.
	ExpiresAt Time `db:"expires_at"`
}

// OIDCRequest is what a grant must remember of the authorization request. All but
// CodeChallenge is emptied when the code is exchanged.
type OIDCRequest struct {
	RedirectURI   string `json:"redirect_uri,omitzero"`
	State         string `json:"state,omitzero"`
	Nonce         string `json:"nonce,omitzero"`
	CodeChallenge string `json:"code_challenge,omitzero"`
	// Browser is the digest of the cookie of the browser that sent the request.
	Browser string `json:"browser,omitzero"`
}

// OIDCDigests is the digests of a grant's secrets, in the order in which they are made.
type OIDCDigests struct {
	// Ticket brings the browser back from the panel. It is emptied when it is used.
	Ticket string `json:"ticket,omitzero"`
	// Code stays after it is used, so that a second use can be recognised.
	Code string `json:"code,omitzero"`
	// Access is the newest access tokens. It is empty until the code is used.
	Access []OIDCAccessToken `json:"access,omitzero"`
	// Refresh is the one refresh token that works. Family is the part that it shares
	// with all the earlier ones, by which those are recognised.
	Refresh string `json:"refresh,omitzero"`
	Family  string `json:"family,omitzero"`
}

// OIDCAccessToken is an access token, which may have fewer scopes than its grant.
type OIDCAccessToken struct {
	Digest string   `json:"digest"`
	Scopes []string `json:"scopes"`
}

// OIDCGrantFilter chooses grants.
type OIDCGrantFilter struct {
	ID           *string `db:"id"`
	ClientID     *string `db:"client_id"`
	UserID       *string `db:"user_id"`
	SessionID    *string `db:"session_id"`
	ExpiresAfter *Time   `db:"expires_at" op:">"`
	ExpiredBy    *Time   `db:"expires_at" op:"<="`
}

// OIDCUse records that a user has signed in to a client. Its times are rounded down.
type OIDCUse struct {
	UserID      string         `db:"user_id" key:"true"`
	ClientID    string         `db:"client_id" key:"true"`
	ClientName  string         `db:"client_name"`
	Scopes      JSON[[]string] `db:"scopes"`
	FirstUsedAt Time           `db:"first_used_at"`
	LastUsedAt  Time           `db:"last_used_at"`
	// Revoked takes it off the user's list. The row stays, since the user still has an account at the client.
	Revoked bool `db:"revoked"`
}

// OIDCUseFilter chooses uses.
type OIDCUseFilter struct {
	UserID     *string `db:"user_id"`
	ClientID   *string `db:"client_id"`
	ClientName *string `db:"client_name"`
	After      *string `db:"client_name" op:">"`
	Revoked    *bool   `db:"revoked"`
}

// OIDCKey signs ID tokens from SignsFrom until a later key of its algorithm does.
type OIDCKey struct {
	ID        string `db:"id" key:"true"`
	Algorithm string `db:"algorithm"`
	// PrivateKey is PKCS #8, in PEM.
	PrivateKey secrets.Sealed `db:"private_key"`
	SignsFrom  Time           `db:"signs_from"`
	// ExpiresAt is when it is no longer published. It is 0 until the key has a successor.
	ExpiresAt Time `db:"expires_at"`
}

// OIDCKeyFilter chooses keys.
type OIDCKeyFilter struct {
	ID *string `db:"id"`
}

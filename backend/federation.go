package backend

// FederationTables holds what sign-ins through identity providers need.
type FederationTables interface {
	// Identities are ordered by id.
	Identities() Table[Identity, IdentityFilter]
	SpentAssertions() Table[SpentAssertion, SpentAssertionFilter]
	UnlinkedIdentities() Table[UnlinkedIdentity, UnlinkedIdentityFilter]
}

// Identity binds a person at an identity provider to a user. Tenant and Digest
// are unique together.
type Identity struct {
	ID     string `db:"id" key:"true"`
	UserID string `db:"user_id"`
	// Tenant repeats the user's, for the unique index.
	Tenant string `db:"tenant"`
	// Digest stands for Issuer and Subject, which may be too long for an index.
	Digest    string `db:"digest"`
	Provider  string `db:"provider"`
	Issuer    string `db:"issuer"`
	Subject   string `db:"subject"`
	CreatedAt Time   `db:"created_at"`
}

// IdentityFilter chooses identities.
type IdentityFilter struct {
	ID      *string  `db:"id"`
	UserID  *string  `db:"user_id"`
	UserIDs []string `db:"user_id"`
	Tenant  *string  `db:"tenant"`
	Digest  *string  `db:"digest"`
}

// SpentAssertion keeps a token or a response from being used twice.
type SpentAssertion struct {
	Digest    string `db:"digest" key:"true"`
	ExpiresAt Time   `db:"expires_at"`
}

// SpentAssertionFilter chooses spent assertions.
type SpentAssertionFilter struct {
	Digest    *string `db:"digest"`
	ExpiredBy *Time   `db:"expires_at" op:"<="`
}

// UnlinkedIdentity keeps a sign-in from linking again what was taken from a user.
type UnlinkedIdentity struct {
	UserID string `db:"user_id" key:"true"`
	Digest string `db:"digest" key:"true"`
}

// UnlinkedIdentityFilter chooses unlinked identities.
type UnlinkedIdentityFilter struct {
	UserID *string `db:"user_id"`
	Digest *string `db:"digest"`
}

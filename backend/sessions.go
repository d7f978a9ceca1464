package backend

import (
	"context"

	"accountserver/internal/secrets"
)

// CredentialTables holds sign-ins that have begun or succeeded.
type CredentialTables interface {
	// Sessions is ordered by ID.
	Sessions() Table[Session, SessionFilter]
	Challenges() Table[Challenge, ChallengeFilter]
	// VisitSealed shows visit the sealed values of the next few rows, going
	// through every table but the accounts, and stores those that it changes.
	// Call it again with the cursor that it returns, until that is Done.
	VisitSealed(ctx context.Context, from SealedCursor, visit func(*secrets.Sealed) error) (SealedCursor, error)
}

// SealedCursor is how far VisitSealed has come. The zero one is the start.
type SealedCursor struct {
	Done bool
	// Table and After, the columns of a key, mean something only to the store.
	Table int
	After []any
}

// Session is a login session. Its ID is random and its times are rounded down,
// so that neither tells when the user signed in.
type Session struct {
	ID     string `db:"id" key:"true"`
	Digest string `db:"digest"`
	UserID string `db:"user_id"`
	// SecondFactor says that one was shown in this session.
	SecondFactor bool   `db:"second_factor"`
	Service      string `db:"service"`
	CreatedAt    Time   `db:"created_at"`
	UsedAt       Time   `db:"used_at"`
	// Browser, OS and Mobile are as the login history keeps them.
	Browser string `db:"browser"`
	OS      string `db:"os"`
	Mobile  bool   `db:"mobile"`
}

// SessionFilter chooses login sessions.
type SessionFilter struct {
	ID           *string `db:"id"`
	AfterID      *string `db:"id" op:">"`
	ExceptID     *string `db:"id" op:"<>"`
	Digest       *string `db:"digest"`
	UserID       *string `db:"user_id"`
	CreatedAfter *Time   `db:"created_at" op:">"`
	CreatedBy    *Time   `db:"created_at" op:"<="`
	UsedAfter    *Time   `db:"used_at" op:">"`
	UsedBy       *Time   `db:"used_at" op:"<="`
}

// Challenge is a WebAuthn challenge that has not been answered.
type Challenge struct {
	Digest string `db:"digest" key:"true"`
	// UserID is who may register a passkey with it. It is "" in a challenge for
	// passkeys that are registered already.
	UserID    string `db:"user_id"`
	ExpiresAt Time   `db:"expires_at"`
}

// ChallengeFilter chooses challenges.
type ChallengeFilter struct {
	Digest       *string `db:"digest"`
	UserID       *string `db:"user_id"`
	ExpiresAfter *Time   `db:"expires_at" op:">"`
	ExpiredBy    *Time   `db:"expires_at" op:"<="`
}

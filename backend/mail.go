package backend

import (
	"accountserver/internal/secrets"
)

// MailTables holds the tokens of mailed links, and the limit on mails.
type MailTables interface {
	MailTokens() Table[MailToken, MailTokenFilter]
	MailLimits() Table[MailLimit, MailLimitFilter]
}

// MailToken is a token that was mailed and has not been spent.
type MailToken struct {
	Digest  string `db:"digest" key:"true"`
	Purpose string `db:"purpose"`
	// UserID is "" in the stand-in that a request for an unknown address writes.
	UserID string `db:"user_id"`
	// Address is where the token was sent.
	Address   secrets.Sealed `db:"address"`
	ExpiresAt Time           `db:"expires_at"`
}

// MailTokenFilter chooses tokens.
type MailTokenFilter struct {
	Digest       *string  `db:"digest"`
	Purposes     []string `db:"purpose"`
	UserID       *string  `db:"user_id"`
	ExpiresAfter *Time    `db:"expires_at" op:">"`
	ExpiredBy    *Time    `db:"expires_at" op:"<="`
}

// MailLimit says when the next mail of a kind may go to an address. Digest is a
// keyed one, of both.
type MailLimit struct {
	Digest    string `db:"digest" key:"true"`
	ExpiresAt Time   `db:"expires_at"`
}

// MailLimitFilter chooses limits.
type MailLimitFilter struct {
	Digest    *string `db:"digest"`
	ExpiredBy *Time   `db:"expires_at" op:"<="`
}

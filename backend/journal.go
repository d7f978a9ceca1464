package backend

import (
	"context"
	"strings"

	"accountserver/internal/secrets"
)

// JournalTables ties the changes of a store that has no transactions to the
// SQL transactions that they belong to.
type JournalTables interface {
	// Intents is ordered by ID.
	Intents() Table[Intent, IntentFilter]
}

// Intent announces a change to accounts in LDAP. It is committed before the
// directory is touched, and goes when nothing is left to undo or to finish.
type Intent struct {
	ID        string `db:"id" key:"true"`
	CreatedAt Time   `db:"created_at"`
	// Committed is set by the change's own transaction.
	Committed bool `db:"committed"`
	// Undo holds the values that the change replaces.
	Undo secrets.Sealed `db:"undo_data"`
	// Stuck has a line for each entry that the directory will not let be undone or
	// finished: its DN and the reason.
	Stuck string `db:"stuck"`
}

// StuckEntries returns the lines of every intent's Stuck.
func StuckEntries(ctx context.Context, tables Tables) (lines []string, err error) {
	intents, err := tables.Intents().List(ctx, IntentFilter{}, Span{})
	for _, intent := range intents {
		if intent.Stuck != "" {
			lines = append(lines, strings.Split(intent.Stuck, "\n")...)
		}
	}
	return lines, err
}

// IntentFilter chooses intents.
type IntentFilter struct {
	ID *string `db:"id"`
}

// Directory is a Store that keeps accounts in LDAP, and announces its changes by intents.
type Directory interface {
	// Recover undoes or finishes the changes that were cut short.
	Recover(ctx context.Context) error
	// TryHash finds out what the directory does with the hashes that a function
	// makes. It writes to the directory, but to no user's entry.
	TryHash(ctx context.Context, hash func(ctx context.Context, password string) (string, error)) (HashTrial, error)
}

// HashTrial is what a directory did with a password's hash.
type HashTrial struct {
	// Refusal is its reason for not letting the hash be set or replaced, or "".
	Refusal string
	// Verified says that a bind with the password then succeeded.
	Verified bool
}

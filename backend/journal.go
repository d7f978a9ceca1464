package backend

import (
	"context"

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
}

// IntentFilter chooses intents.
type IntentFilter struct {
	ID *string `db:"id"`
}

// Journaled is a Store that announces its changes by intents.
type Journaled interface {
	// Recover undoes or finishes the changes that were cut short.
	Recover(ctx context.Context) error
}

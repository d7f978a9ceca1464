package actions

import (
	"context"

	"accountserver/backend"
	"accountserver/internal/secrets"
)

func reserverDigest(userID string) string { return secrets.Digest("id:" + userID) }

// Reserve keeps a name from other users for good, since data may outlast its
// resource. A name that two users reserve is kept from both.
func (tx *Tx) Reserve(ctx context.Context, name backend.Name, userID string) error {
	delete(tx.free, name)
	hold := backend.Hold{Name: HoldDigest(name), Owner: reserverDigest(userID), ExpiresAt: forever}
	shared, err := ReservedAgainst(ctx, tx, name, userID)
	if err != nil {
		return err
	}
	if shared {
		hold.Owner = ""
	}
	return tx.Holds().Put(ctx, &hold)
}

// ReservedAgainst reports whether another user has reserved the name.
func ReservedAgainst(ctx context.Context, tables backend.Tables, name backend.Name, userID string) (bool, error) {
	hold, err := backend.OrNil(tables.Holds().Get(ctx, backend.HoldFilter{Name: new(HoldDigest(name))}))
	return hold != nil && hold.Owner != reserverDigest(userID), err
}

// CheckReservationsInBulk asks at once whether any of the names is reserved. If none is,
// KnownFree says so of each until it is reserved.
func (tx *Tx) CheckReservationsInBulk(ctx context.Context, names []backend.Name) error {
	if held, err := anyHold(ctx, tx, names); held || err != nil {
		return err
	}
	tx.markFree(names)
	return nil
}

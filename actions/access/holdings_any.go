package access

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// HoldsAnything reports whether a caller who holds nothing would lack the rank to open a
// way in to the user. As for rank, the users whose reset mail it receives count too.
func HoldsAnything(ctx context.Context, tx *actions.Tx, account *backend.Account) (bool, error) {
	walk := newMailWalk(tx.Call, tx, func(user *backend.Account, _ bool) error {
		held, err := holdingsOf(ctx, tx, user, tx.Now, false)
		if len(held) > 0 {
			return accountserver.CodeForbidden.Errorf("the user has holdings")
		}
		return err
	})
	walk.caller = &actions.Caller{}
	err := walk.fromUser(ctx, account, false)
	if errors.Is(err, accountserver.CodeForbidden) {
		return true, nil
	}
	return false, err
}

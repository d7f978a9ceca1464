package actions

import (
	"context"

	"accountserver/backend"
)

// Prune removes the stored replies and the holds whose time is up.
func (p *Pipeline) Prune(ctx context.Context) error {
	return p.Housekeep(ctx, func(ctx context.Context, tx *Tx) error {
		now := backend.TimeOf(tx.Now)
		if _, err := tx.Replies().Delete(ctx, backend.ReplyFilter{ExpiredBy: &now}); err != nil {
			return err
		}
		_, err := tx.Holds().Delete(ctx, backend.HoldFilter{ExpiredBy: &now})
		return err
	})
}

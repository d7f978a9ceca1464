package users

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

func (s *Service) renew(ctx context.Context, tx *actions.Tx, request *api.UserRenewRequest) (api.UserReply, error) {
	account, end := tx.Account, expiry(tx.At("expires_at"), request.ExpiresAt)
	if end.Passed(tx.Now) {
		tx.At("expires_at").Fault("must lie ahead: user/update brings an end nearer")
	}
	var warnings []string
	switch {
	case end != 0 && (account.ExpiresAt == 0 || account.ExpiresAt > end):
		warnings = append(warnings, "the user lasts beyond that date already, and keeps its end: user/update brings an end nearer")
	case end == 0 && s.options.Lifetime == 0 && account.ExpiresAt != 0:
		warnings = append(warnings, "the user now never expires, since neither expires_at was given nor expiry.lifetime is set")
	}
	if end == 0 && s.options.Lifetime > 0 {
		end = backend.TimeOf(tx.Now.Add(s.options.Lifetime))
	}
	if end == 0 {
		setExpiry(account, 0, tx.Now)
	} else if account.ExpiresAt != 0 {
		setExpiry(account, max(account.ExpiresAt, end), tx.Now)
	}
	reply, err := saved(ctx, tx)
	reply.Warnings = warnings
	return reply, err
}

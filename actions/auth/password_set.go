package auth

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
)

// setGivenPassword is resetPassword with a password that the caller chose. It never
// discards an encryption key.
func (s *Service) setGivenPassword(ctx context.Context, c *actions.Call, request *api.DirectorySetPasswordRequest) (actions.Change[api.Empty], error) {
	c.At("password").Check(c.Rules.Password(request.Password))
	account := c.Account
	password, err := s.prepareResetPassword(ctx, c, account, request.Password, false)
	return func(ctx context.Context, tx *actions.Tx) (none api.Empty, err error) {
		if err := sameKeys(account, tx.Account); err != nil {
			return none, err
		}
		tx.AfterCommit(func() { s.throttle.reset(account.ID, tx.Now) })
		_, err = s.setPassword(ctx, tx, password, Activity{Type: ActivityPasswordReset, Account: tx.Account})
		return none, err
	}, err
}

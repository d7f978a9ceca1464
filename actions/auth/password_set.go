package auth

import (
	"context"

	"accountserver/actions"
	"accountserver/actions/users"
	"accountserver/api"
)

// resetPassword gives the call's target a generated password.
func (s *Service) resetPassword(ctx context.Context, c *actions.Call, request *api.UserResetPasswordRequest) (actions.Change[api.UserResetPasswordReply], error) {
	generated := users.GeneratePassword(c.Rules)
	set, err := s.replacePassword(ctx, c, &api.UserSetPasswordRequest{
		Password: generated, MustChange: request.MustChange, DiscardEncryptionKey: request.DiscardEncryptionKey,
	})
	return func(ctx context.Context, tx *actions.Tx) (api.UserResetPasswordReply, error) {
		_, err := set(ctx, tx)
		return api.UserResetPasswordReply{Password: generated}, err
	}, err
}

// setChosenPassword gives the call's target a password that the caller chose.
func (s *Service) setChosenPassword(ctx context.Context, c *actions.Call, request *api.UserSetPasswordRequest) (actions.Change[api.UserReply], error) {
	c.At("password").CheckPassword(request.Password, c.Account)
	return s.replacePassword(ctx, c, request)
}

// setGivenPassword is setChosenPassword for a client of LDAP, which cannot agree to
// discard an encryption key.
func (s *Service) setGivenPassword(ctx context.Context, c *actions.Call, request *api.DirectorySetPasswordRequest) (actions.Change[api.Empty], error) {
	set, err := s.setChosenPassword(ctx, c, &api.UserSetPasswordRequest{Password: request.Password})
	return func(ctx context.Context, tx *actions.Tx) (api.Empty, error) {
		_, err := set(ctx, tx)
		return api.Empty{}, err
	}, err
}

// replacePassword sets the target's password without the old one, and clears its throttle.
func (s *Service) replacePassword(ctx context.Context, c *actions.Call, request *api.UserSetPasswordRequest) (actions.Change[api.UserReply], error) {
	account := c.Account
	password, err := s.prepareResetPassword(ctx, c, account, request.Password, request.DiscardEncryptionKey)
	password.mustChange = request.MustChange
	return func(ctx context.Context, tx *actions.Tx) (none api.UserReply, err error) {
		if err := sameKeys(account, tx.Account); err != nil {
			return none, err
		}
		tx.AfterCommit(func() { s.throttle.reset(account.ID, tx.Now) })
		return s.setPassword(ctx, tx, password, Activity{Type: ActivityPasswordReset, Account: tx.Account})
	}, err
}

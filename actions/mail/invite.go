package mail

import (
	"context"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/mail/mailtext"
	"accountserver/api"
	"accountserver/backend"
)

// whyNotInvitable is "" for a user who may be invited. One who has a password may not:
// an invitation lasts for days and goes to an unverified address, so it must not be a reset.
func whyNotInvitable(a *backend.Account, now time.Time) string {
	switch {
	case a.PasswordHash != "":
		return "has a password already"
	case a.Email == "":
		return "has no contact address"
	case a.ExpiresAt.Passed(now):
		return "has expired"
	case a.Status == accountserver.UserInactive:
		return "is disabled"
	}
	return ""
}

// PastInviting reports whether a user has a password, or is in use and has an unverified
// address. That address may be mistyped or an intruder's, and must not be given the account.
func (s *Service) PastInviting(ctx context.Context, tables backend.Tables, a *backend.Account) (bool, error) {
	switch {
	case a.PasswordHash != "":
		return true, nil
	case a.EmailVerified:
		return false, nil
	case a.PasswordChangedAt != 0:
		return true, nil
	}
	if has, err := s.options.Auth.HasCredential(ctx, tables, a); has || err != nil {
		return has, err
	}
	// This is all that shows of a user who never had a password, once its credentials are revoked.
	return tables.LastLogins().Any(ctx, backend.LastLoginFilter{Username: &a.Name})
}

// CheckCanInvite returns why the users of a tenant cannot be mailed an invitation, or nil.
func (s *Service) CheckCanInvite(tenant string) error {
	_, err := s.link(mailtext.Invitation, tenant)
	return err
}

func (s *Service) invite(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (none api.Empty, err error) {
	account := tx.Account
	link, err := s.link(mailtext.Invitation, account.Tenant)
	if err != nil {
		return none, err
	}
	if reason := whyNotInvitable(account, tx.Now); reason != "" {
		return none, accountserver.CodeConflict.Errorf("the user %s, and so cannot be invited", reason)
	}
	if past, err := s.PastInviting(ctx, tx, account); err != nil {
		return none, err
	} else if past {
		return none, accountserver.CodeConflict.Errorf("the user's account has been in use and its contact address is not verified, so it cannot be invited: check the address and set email_verified")
	}
	if err := s.mustTakeTurn(ctx, tx, mailtext.Invitation, account.Email); err != nil {
		return none, err
	}
	if err := dropTokens(ctx, tx, account.ID, mailtext.Invitation); err != nil {
		return none, err
	}
	tx.Raise("user.invite", actions.Subject{Account: account})
	return none, s.mailToken(ctx, tx, mailtext.Invitation, account, account.Email, link)
}

func (s *Service) acceptInvitation(ctx context.Context, c *actions.Call, request *api.AuthAcceptInvitationRequest) (actions.Change[api.UserReply], error) {
	found, err := s.checkToken(ctx, c, s.pipeline.Read(), request.Token, s.pipeline.Now(), mailtext.Invitation)
	if err != nil {
		return nil, err
	}
	setPassword, err := s.options.Auth.PrepareReset(ctx, c, found.account, auth.Reset{
		Password: request.Password, SecondFactor: request.SecondFactor, Device: request.DeviceInfo,
	})
	return func(ctx context.Context, tx *actions.Tx) (none api.UserReply, err error) {
		spent, err := s.spend(ctx, tx, request.Token, mailtext.Invitation)
		if err != nil {
			return none, err
		}
		account, err := tx.Edit(spent.account)
		if err != nil {
			return none, err
		}
		markVerified(account, spent.address)
		return setPassword(ctx, tx)
	}, err
}

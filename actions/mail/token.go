package mail

import (
	"context"
	"errors"
	"strings"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/mail/mailtext"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

const (
	tokenLifetime     = 2 * time.Hour
	magicLinkLifetime = time.Hour

	methodMagicLink auth.Method = "magic_link"
)

// errBadToken is the one answer to every token that is not good for this caller.
func errBadToken() error {
	return accountserver.CodeLoginFailed.Errorf("the token is wrong, spent or too old")
}

func addressLabel(token *backend.MailToken) string {
	return "mail token/" + token.Digest + "/" + token.Purpose + "/" + token.UserID
}

// tokenAllowed reports whether a token for this address may be made, sent or spent. It
// is asked each time, since a directory can be changed behind the hooks' back.
func tokenAllowed(kind mailtext.Kind, a *backend.Account, address string, now time.Time) bool {
	switch kind {
	case mailtext.ChangeEmail:
		return a.CanSignIn(now)
	case mailtext.Invitation:
		return a.Email == address && whyNotInvitable(a, now) == ""
	case mailtext.VerifyEmail:
		due := a.Status == accountserver.UserUnverified || a.Status == accountserver.UserActive && !a.EmailVerified
		return due && a.Email == address && !a.ExpiresAt.Passed(now)
	}
	return a.CanSignIn(now) && a.EmailVerified && a.Email == address
}

func (s *Service) mailToken(ctx context.Context, tx *actions.Tx, kind mailtext.Kind, account *backend.Account, address, link string) error {
	token, data := secrets.NewToken(""), templateData(account)
	data.Email, data.Link, data.ExpiresAt = address, strings.ReplaceAll(link, "{token}", token), tx.Now.Add(tokenLifetime)
	switch kind {
	case mailtext.MagicLink:
		data.ExpiresAt = tx.Now.Add(magicLinkLifetime)
	case mailtext.Invitation:
		data.ExpiresAt = tx.Now.Add(s.settings.Load().InvitationLifetime)
	}
	row := &backend.MailToken{Digest: secrets.Digest(token), Purpose: string(kind), UserID: account.ID, ExpiresAt: backend.TimeOf(data.ExpiresAt)}
	row.Address = s.pipeline.Keyring.Seal([]byte(address), addressLabel(row))
	if err := tx.MailTokens().Insert(ctx, row); err != nil {
		return err
	}
	return s.enqueue(ctx, tx, kind, account.ID, letter{Data: data, TokenDigest: row.Digest}, 0)
}

// validToken is what a token stands for, once it has been checked.
type validToken struct {
	kind    mailtext.Kind
	account *backend.Account
	address string
}

// findToken finds a token of one of these kinds, or fails with errBadToken.
func (s *Service) findToken(ctx context.Context, tables backend.Tables, digest string, now time.Time, kinds ...mailtext.Kind) (found validToken, err error) {
	filter := backend.MailTokenFilter{Digest: &digest, ExpiresAfter: new(backend.TimeOf(now))}
	for _, kind := range kinds {
		filter.Purposes = append(filter.Purposes, string(kind))
	}
	row, err := tables.MailTokens().Get(ctx, filter)
	if err == nil && row.UserID == "" {
		err = backend.ErrNotFound
	}
	if err == nil {
		found.account, err = tables.Accounts().ByID(ctx, row.UserID)
	}
	if errors.Is(err, backend.ErrNotFound) {
		return found, errBadToken()
	}
	if err != nil {
		return found, err
	}
	address, err := s.pipeline.Keyring.Open(row.Address, addressLabel(row))
	found.kind, found.address = mailtext.Kind(row.Purpose), string(address)
	if err == nil && !tokenAllowed(found.kind, found.account, found.address, now) {
		err = errBadToken()
	}
	if err != nil || found.kind != mailtext.Invitation {
		return found, err
	}
	// The account may have come into use since the invitation was made.
	past, err := s.PastInviting(ctx, tables, found.account)
	if err == nil && past {
		err = errBadToken()
	}
	return found, err
}

// checkToken is findToken for a token that the caller has sent.
func (s *Service) checkToken(ctx context.Context, c *actions.Call, tables backend.Tables, token string, now time.Time, kinds ...mailtext.Kind) (validToken, error) {
	if err := c.Err(); err != nil {
		return validToken{}, err
	}
	found, err := s.findToken(ctx, tables, secrets.Digest(strings.TrimSpace(token)), now, kinds...)
	if err != nil {
		return validToken{}, err
	}
	if !c.Reaches(found.account) {
		return validToken{}, errBadToken()
	}
	c.Username = found.account.Name
	return found, nil
}

// spend uses up the token, and the user's others of its kind. A transaction that
// fails afterwards gives them back.
func (s *Service) spend(ctx context.Context, tx *actions.Tx, token string, kinds ...mailtext.Kind) (validToken, error) {
	found, err := s.checkToken(ctx, tx.Call, tx, token, tx.Now, kinds...)
	if err != nil {
		return found, err
	}
	tx.MarkProved(found.account.ID)
	return found, dropTokens(ctx, tx, found.account.ID, found.kind)
}

func dropTokens(ctx context.Context, tx *actions.Tx, userID string, kind mailtext.Kind) error {
	_, err := tx.MailTokens().Delete(ctx, backend.MailTokenFilter{UserID: &userID, Purposes: []string{string(kind)}})
	return err
}

func (s *Service) resetPassword(ctx context.Context, c *actions.Call, request *api.AuthResetPasswordRequest) (actions.Change[api.UserReply], error) {
	found, err := s.checkToken(ctx, c, s.pipeline.Read(), request.Token, s.pipeline.Now(), mailtext.ResetPassword)
	if err != nil {
		return nil, err
	}
	reset, err := s.options.Auth.PrepareReset(ctx, c, found.account, auth.Reset{
		Password: request.Password, DiscardEncryptionKey: request.DiscardEncryptionKey,
		SecondFactor: request.SecondFactor, Device: request.DeviceInfo,
	})
	return func(ctx context.Context, tx *actions.Tx) (api.UserReply, error) {
		if _, err := s.spend(ctx, tx, request.Token, mailtext.ResetPassword); err != nil {
			return api.UserReply{}, err
		}
		return reset(ctx, tx)
	}, err
}

func (s *Service) magicLogin(ctx context.Context, tx *actions.Tx, request *api.AuthMagicLoginRequest) (api.LoginReply, error) {
	found, err := s.spend(ctx, tx, request.Token, mailtext.MagicLink)
	if err != nil {
		return api.LoginReply{}, err
	}
	return s.options.Auth.FinishSignIn(ctx, tx, found.account, auth.SignIn{
		Method: methodMagicLink, SecondFactor: request.SecondFactor, Service: request.Service, Device: request.DeviceInfo,
	})
}

func (s *Service) verifyEmail(ctx context.Context, tx *actions.Tx, request *api.AuthVerifyEmailRequest) (reply api.UserReply, err error) {
	found, err := s.spend(ctx, tx, request.Token, mailtext.VerifyEmail, mailtext.ChangeEmail)
	if err != nil {
		return reply, err
	}
	account, err := tx.Edit(found.account)
	if err != nil {
		return reply, err
	}
	markVerified(account, found.address)
	err = tx.Save(ctx, account)
	return api.UserReply{User: actions.ViewUser(account)}, err
}

// markVerified records that the user reads the mail of an address.
func markVerified(account *backend.Account, address string) {
	account.Email, account.EmailVerified = address, true
	if account.Status == accountserver.UserUnverified {
		account.Status = accountserver.UserActive
	}
}

func (s *Service) linkKind() actions.CredentialKind {
	return actions.CredentialKind{
		Name: auth.KindMailedLink,
		List: func(ctx context.Context, tables backend.Tables, account *backend.Account) (ways []api.WayIn, err error) {
			tokens, err := tables.MailTokens().List(ctx, backend.MailTokenFilter{UserID: &account.ID, ExpiresAfter: new(backend.TimeOf(s.pipeline.Now()))}, backend.Span{})
			for _, token := range tokens {
				ways = append(ways, api.WayIn{Name: token.Purpose, ExpiresAt: token.ExpiresAt.Std()})
			}
			return ways, err
		},
		Revoke: func(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
			_, err := tx.MailTokens().Delete(ctx, backend.MailTokenFilter{UserID: &account.ID})
			return err
		},
	}
}

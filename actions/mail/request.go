package mail

import (
	"cmp"
	"context"
	"errors"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/mail/mailtext"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// requestLink serves a person who is not signed in. An address or name that gets no
// mail gets a stand-in token and job, so that the same is written for every request.
func (s *Service) requestLink(kind mailtext.Kind) func(context.Context, *actions.Call, *api.MailLinkRequest) (actions.Change[api.Empty], error) {
	return func(_ context.Context, c *actions.Call, request *api.MailLinkRequest) (actions.Change[api.Empty], error) {
		var address string
		username := validators.Fold(request.Username)
		if username == "" {
			address = c.At("email").Take(validators.ContactAddress(request.Email))
		} else if request.Email != "" {
			c.At("username").Fault("cannot be given with email")
		}
		tenant := c.At("tenant").Optional(request.Tenant, validators.Label)
		if err := c.Err(); err != nil {
			return nil, err
		}
		if tenants := c.Caller.Tenants(c.Descriptor.Access.Permission); tenant == "" && len(tenants) == 1 {
			tenant = tenants[0]
		}
		_, err := s.link(kind, tenant)
		return func(ctx context.Context, tx *actions.Tx) (none api.Empty, err error) {
			var account *backend.Account
			if username != "" {
				account, err = tx.Accounts().ByName(ctx, username)
			} else {
				account, err = byAddress(ctx, tx, address, tenant)
			}
			if err != nil && !errors.Is(err, backend.ErrNotFound) {
				return none, err
			}
			// A name needs no tenant, but must be in the one that is given.
			due := err == nil && tx.Reaches(account) && (tenant == "" || account.Tenant == tenant) &&
				account.Email != "" && tokenAllowed(kind, account, cmp.Or(address, account.Email), tx.Now)
			var limited string
			if due {
				limited = account.Email
			} else {
				// A request that sends nothing must not use up the address's turn.
				account, limited = &backend.Account{Tenant: tenant, Email: address}, "unknown "+address+username
			}
			link, err := s.link(kind, account.Tenant)
			if err != nil {
				return none, err
			}
			if wait, err := s.takeTurn(ctx, tx, kind, account.Tenant, limited, 0); err != nil || wait > 0 {
				return none, err
			}
			return none, s.mailToken(ctx, tx, kind, account, account.Email, link)
		}, err
	}
}

// byAddress looks for the account even if the address has no holder.
func byAddress(ctx context.Context, tables backend.Tables, address, tenant string) (*backend.Account, error) {
	id, err := tables.Accounts().Holder(ctx, backend.Name{Space: backend.SpaceContact, Value: address, Tenant: tenant})
	if errors.Is(err, backend.ErrNotFound) {
		id, err = backend.NewID(), nil
	}
	if err != nil {
		return nil, err
	}
	return tables.Accounts().ByID(ctx, id)
}

func (s *Service) requestVerification(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (none api.Empty, err error) {
	account := tx.Account
	link, err := s.link(mailtext.VerifyEmail, account.Tenant)
	switch {
	case err != nil:
		return none, err
	case account.Email == "":
		return none, accountserver.CodeConflict.Errorf("the user has no contact address")
	case !tokenAllowed(mailtext.VerifyEmail, account, account.Email, tx.Now):
		return none, accountserver.CodeConflict.Errorf("the address is verified already, or the user is disabled or has expired")
	}
	if err := s.mustTakeTurn(ctx, tx, mailtext.VerifyEmail, account.Email); err != nil {
		return none, err
	}
	return none, s.mailToken(ctx, tx, mailtext.VerifyEmail, account, account.Email, link)
}

// requestChange does not ask whether the address is free. Only a person who
// reads its mail gets as far as finding that out.
func (s *Service) requestChange(ctx context.Context, c *actions.Call, request *api.UserRequestEmailChangeRequest) (actions.Change[api.Empty], error) {
	address := c.At("email").Take(validators.ContactAddress(request.Email))
	if address != "" && address == c.Account.Email {
		c.At("email").Fault("is the user's address already")
	}
	link, err := s.link(mailtext.ChangeEmail, c.Account.Tenant)
	if err != nil {
		return nil, err
	}
	return auth.AfterProof(ctx, s.options.Auth, c, &request.Proof, func(ctx context.Context, tx *actions.Tx) (none api.Empty, err error) {
		if err := s.mustTakeTurn(ctx, tx, mailtext.ChangeEmail, address); err != nil {
			return none, err
		}
		if err := s.limitChanges(ctx, tx); err != nil {
			return none, err
		}
		// An earlier link may have gone to a mistyped address.
		if err := dropTokens(ctx, tx, tx.Account.ID, mailtext.ChangeEmail); err != nil {
			return none, err
		}
		return none, s.mailToken(ctx, tx, mailtext.ChangeEmail, tx.Account, address, link)
	})
}

// mustTakeTurn is for a caller who knows the user, and so may be told to wait.
func (s *Service) mustTakeTurn(ctx context.Context, tx *actions.Tx, kind mailtext.Kind, address string) error {
	wait, err := s.takeTurn(ctx, tx, kind, tx.Account.Tenant, address, 0)
	if err != nil || wait == 0 {
		return err
	}
	refusal := accountserver.CodeThrottled.Errorf("such a mail went to this address less than %d seconds ago", limitInterval/time.Second)
	refusal.RetryAfter = wait
	return refusal
}

// changeBurst is how many addresses a user may try at once, for its typing mistakes.
const changeBurst = 3

// limitChanges keeps one user from mailing many strangers. After its burst, the
// user gets one more mail in each limitInterval.
func (s *Service) limitChanges(ctx context.Context, tx *actions.Tx) error {
	const allowed = (changeBurst - 1) * limitInterval
	wait, err := s.takeTurn(ctx, tx, mailtext.ChangeEmail, "", "user "+tx.Account.ID, allowed)
	if err != nil || wait <= allowed {
		return err
	}
	refusal := accountserver.CodeThrottled.Errorf("the user has asked for too many changes of address: try again later")
	refusal.RetryAfter = wait - allowed
	return refusal
}

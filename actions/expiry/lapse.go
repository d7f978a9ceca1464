package expiry

import (
	"context"
	"errors"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/mail/mailtext"
	"accountserver/backend"
)

// lapseInterval is long, since finding the unverified users may read every user.
const lapseInterval = time.Hour

// deleteLapsed deletes the sign-ups that were never verified.
func (s *Service) deleteLapsed(ctx context.Context) (first error) {
	query := backend.AccountQuery{Status: accountserver.UserUnverified, Limit: usersAtOnce}
	for {
		accounts, err := s.pipeline.Read().Accounts().Search(ctx, query)
		if err != nil {
			return err
		}
		for _, account := range accounts {
			query.After = account.Name
			lapsed, err := s.hasLapsed(ctx, s.pipeline.Read(), account)
			if lapsed {
				err = s.pipeline.Perform(ctx, "expiry/lapse", func(ctx context.Context, tx *actions.Tx) error { return s.deleteIfLapsed(ctx, tx, account.ID) })
			}
			if stopsRun(ctx, err) {
				return errors.Join(err, ctx.Err())
			}
			if first == nil {
				first = err
			}
		}
		if len(accounts) < query.Limit {
			return first
		}
	}
}

// hasLapsed counts from the user's last change, so one that an import has just brought
// in, or made unverified, gets the whole time. An invitation that is still good keeps it.
func (s *Service) hasLapsed(ctx context.Context, tables backend.Tables, account *backend.Account) (bool, error) {
	now, err := s.pipeline.TrustedNow()
	if err != nil {
		return false, err
	}
	due := max(account.AddedAt, account.UpdatedAt).Std().Add(s.options.Unverified)
	if account.Status != accountserver.UserUnverified || account.EmailVerified || now.Before(due) {
		return false, nil
	}
	invited, err := tables.MailTokens().Any(ctx, backend.MailTokenFilter{
		UserID: &account.ID, Purposes: []string{string(mailtext.Invitation)}, ExpiresAfter: new(backend.TimeOf(now)),
	})
	return err == nil && !invited, err
}

// deleteIfLapsed holds back none of the user's names, so that the person can sign up again.
func (s *Service) deleteIfLapsed(ctx context.Context, tx *actions.Tx, id string) error {
	account, err := backend.OrNil(tx.EditByID(ctx, id))
	if account == nil {
		return err
	}
	if lapsed, err := s.hasLapsed(ctx, tx, account); !lapsed {
		return err
	}
	if err := tx.Delete(ctx, account); err != nil {
		return err
	}
	_, err = tx.Holds().Delete(ctx, backend.HoldFilter{Owner: new(actions.HoldDigest(backend.Name{Space: backend.SpaceUser, Value: account.Name}))})
	return err
}

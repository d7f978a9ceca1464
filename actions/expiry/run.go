package expiry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const usersAtOnce = 500

// auditNames is what each step is called in the audit log.
var auditNames = map[api.ExpiryStep]string{
	api.ExpiryNotify: "expiry/notify", api.ExpiryDisable: "user/expire", api.ExpiryDelete: "expiry/delete",
}

// findDue lists the users who are due for each step. It fails as a whole, so
// that nothing is decided on a part of the list.
func (s *Service) findDue(ctx context.Context, lookAhead time.Duration) (map[api.ExpiryStep][]schedule, error) {
	now, tables := s.pipeline.Now(), s.pipeline.Read()
	due := map[api.ExpiryStep][]schedule{}
	query := backend.AccountQuery{ExpiresBy: backend.TimeOf(now.Add(lookAhead)), Limit: usersAtOnce}
	for {
		accounts, err := tables.Accounts().Search(ctx, query)
		if err != nil {
			return nil, err
		}
		schedules, err := s.schedules(ctx, tables, accounts, now)
		if err != nil {
			return nil, err
		}
		for _, c := range schedules {
			if query.After = c.Username; c.due(now) {
				due[c.NextStep] = append(due[c.NextStep], c)
			}
		}
		if len(accounts) < query.Limit {
			return due, nil
		}
	}
}

func (s *Service) judgeDeletions(ctx context.Context, due int) (api.ExpiryDeletions, error) {
	deletions := api.ExpiryDeletions{Due: int64(due)}
	counts, err := s.pipeline.Read().Accounts().CountByScheme(ctx, nil)
	for _, count := range counts {
		deletions.Accounts += count
	}
	allowed := s.options.MaxDeletePercent * deletions.Accounts / 100
	if s.options.MaxDeletePercent > 0 {
		// Or else a small server could never delete anyone.
		allowed = max(allowed, 1)
	}
	deletions.Stopped = deletions.Due > allowed
	return deletions, err
}

func (s *Service) run(ctx context.Context) error {
	if _, err := s.pipeline.TrustedNow(); err != nil {
		return err
	}
	due, err := s.findDue(ctx, s.options.Notice)
	if err != nil {
		return err
	}
	return errors.Join(
		s.takeStepForEach(ctx, api.ExpiryDisable, idsOf(due[api.ExpiryDisable])),
		s.takeStepForEach(ctx, api.ExpiryNotify, idsOf(due[api.ExpiryNotify])),
		s.deleteIfFew(ctx, idsOf(due[api.ExpiryDelete])),
	)
}

func idsOf(schedules []schedule) (ids []string) {
	for _, c := range schedules {
		ids = append(ids, c.userID)
	}
	return ids
}

func (s *Service) deleteIfFew(ctx context.Context, ids []string) error {
	if len(ids) > 0 {
		deletions, err := s.judgeDeletions(ctx, len(ids))
		if err != nil {
			return err
		}
		if deletions.Stopped {
			if s.held.Load() != deletions.Due {
				s.pipeline.Log.Error("expiry deletes nobody, since more than expiry.max_delete_percent are due: see expiry/preview, then call expiry/confirm",
					"due", deletions.Due, "accounts", deletions.Accounts)
			}
			s.held.Store(deletions.Due)
			return nil
		}
	}
	s.held.Store(0)
	return s.takeStepForEach(ctx, api.ExpiryDelete, ids)
}

// takeStepForEach goes on past a user whose step is refused, but not past an outage.
func (s *Service) takeStepForEach(ctx context.Context, step api.ExpiryStep, ids []string) (first error) {
	began, err := s.pipeline.TrustedNow()
	if err != nil {
		return err
	}
	for _, id := range ids {
		err := s.pipeline.Perform(ctx, auditNames[step], func(ctx context.Context, tx *actions.Tx) error { return s.takeStep(ctx, tx, step, id, began) })
		if stopsRun(ctx, err) {
			return cmp.Or(err, ctx.Err())
		}
		if err != nil && first == nil {
			first = fmt.Errorf("%s the user %s: %w", step, id, err)
		}
	}
	return first
}

// stopsRun reports whether an error is about more than one user.
func stopsRun(ctx context.Context, err error) bool {
	return errors.Is(err, backend.ErrUnavailable) || errors.Is(err, actions.ErrClockInDoubt) || ctx.Err() != nil
}

// takeStep checks again that the step is due, since the user may have been renewed
// meanwhile.
func (s *Service) takeStep(ctx context.Context, tx *actions.Tx, step api.ExpiryStep, id string, began time.Time) error {
	now, err := s.pipeline.TrustedNow()
	if err != nil {
		return err
	}
	account, err := tx.EditByID(ctx, id)
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	schedules, err := s.schedules(ctx, tx, []*backend.Account{account}, now)
	if err != nil || schedules[0].NextStep != step || !schedules[0].due(now) {
		return err
	}
	progress := backend.Expiry{UserID: id, ExpiresAt: account.ExpiresAt}
	switch step {
	case api.ExpiryDelete:
		return tx.Delete(ctx, account)
	case api.ExpiryDisable:
		// All users of one run get the same time, so that they fall due for deletion
		// together. If they fell due a few at a time, each few could stay under the share
		// at which a run stops.
		progress.EndedAt = backend.TimeOf(began)
		// A renewal enables a user that expiry disabled. It must not enable one that was
		// unverified or disabled by hand.
		if account.Status == accountserver.UserActive {
			account.DisabledFor = backend.DisabledByExpiry
		}
		account.Status = accountserver.UserInactive
	case api.ExpiryNotify:
		tx.Raise("user.expiring", actions.Subject{Account: account})
		for _, hook := range s.hooks {
			if err := hook(ctx, tx, account); err != nil {
				return err
			}
		}
	}
	return tx.Expiries().Put(ctx, &progress)
}

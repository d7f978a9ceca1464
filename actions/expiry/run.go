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
func (s *Service) findDue(ctx context.Context, lookAhead time.Duration) (map[api.ExpiryStep][]course, error) {
	now, tables := s.pipeline.Now(), s.pipeline.Read()
	due := map[api.ExpiryStep][]course{}
	query := backend.AccountQuery{ExpiresBy: backend.TimeOf(now.Add(lookAhead)), Limit: usersAtOnce}
	for {
		accounts, err := tables.Accounts().Search(ctx, query)
		if err != nil {
			return nil, err
		}
		courses, err := s.courses(ctx, tables, accounts, now)
		if err != nil {
			return nil, err
		}
		for _, c := range courses {
			if query.After = c.Username; c.due(now) {
				due[c.NextStep] = append(due[c.NextStep], c)
			}
		}
		if len(accounts) < query.Limit {
			return due, nil
		}
	}
}

func (s *Service) judge(ctx context.Context, due int) (api.ExpiryDeletions, error) {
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
	due, err := s.findDue(ctx, s.options.Notice)
	if err != nil {
		return err
	}
	return errors.Join(
		s.takeEach(ctx, api.ExpiryDisable, idsOf(due[api.ExpiryDisable])),
		s.takeEach(ctx, api.ExpiryNotify, idsOf(due[api.ExpiryNotify])),
		s.deleteIfFew(ctx, idsOf(due[api.ExpiryDelete])),
	)
}

func idsOf(courses []course) (ids []string) {
	for _, c := range courses {
		ids = append(ids, c.userID)
	}
	return ids
}

func (s *Service) deleteIfFew(ctx context.Context, ids []string) error {
	if len(ids) > 0 {
		deletions, err := s.judge(ctx, len(ids))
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
	return s.takeEach(ctx, api.ExpiryDelete, ids)
}

// takeEach goes on past a user whose step is refused, but not past an outage.
func (s *Service) takeEach(ctx context.Context, step api.ExpiryStep, ids []string) (first error) {
	began := s.pipeline.Now()
	for _, id := range ids {
		err := s.pipeline.Perform(ctx, auditNames[step], func(ctx context.Context, tx *actions.Tx) error { return s.take(ctx, tx, step, id, began) })
		if errors.Is(err, backend.ErrUnavailable) || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		if err != nil && first == nil {
			first = fmt.Errorf("%s the user %s: %w", step, id, err)
		}
	}
	return first
}

// take looks again, since the user may have been renewed meanwhile.
func (s *Service) take(ctx context.Context, tx *actions.Tx, step api.ExpiryStep, id string, began time.Time) error {
	account, err := tx.EditByID(ctx, id)
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	courses, err := s.courses(ctx, tx, []*backend.Account{account}, tx.Now)
	if err != nil || courses[0].NextStep != step || !courses[0].due(tx.Now) {
		return err
	}
	progress := backend.Expiry{UserID: id, ExpiresAt: account.ExpiresAt}
	switch step {
	case api.ExpiryDelete:
		return tx.Delete(ctx, account)
	case api.ExpiryDisable:
		// Those of one run fall due for deletion together, however long it takes.
		// In slices, each could stay under the share at which a run stops.
		progress.EndedAt = backend.TimeOf(began)
		// A renewal makes such a user active, which one that is unverified or was
		// disabled by hand must not become.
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

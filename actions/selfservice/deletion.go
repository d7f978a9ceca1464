package selfservice

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/actions/auth"
	"accountserver/api"
	"accountserver/backend"
)

// deletionsInRun bounds one run. The next comes a minute later.
const deletionsInRun = 500

// requestDeletion leaves the account as it is during the grace, so that its user can
// sign in and cancel. Asking again keeps the first date.
func (s *Service) requestDeletion(ctx context.Context, c *actions.Call, request *api.Proof) (actions.Change[api.UserDeletionReply], error) {
	if !s.options.Delete {
		return nil, errOff("delete")
	}
	return auth.AfterFreshProof(ctx, s.options.Auth, c, request, func(ctx context.Context, tx *actions.Tx) (reply api.UserDeletionReply, err error) {
		account := tx.Account
		if reply, err = deletionOf(ctx, tx, account); err != nil || !reply.DeleteAt.IsZero() {
			return reply, err
		}
		if err := access.CheckNotLastAdmin(ctx, tx, account); err != nil {
			return reply, err
		}
		// A clock that is behind must not shorten the grace.
		reply.DeleteAt = s.pipeline.LatestNow(tx.Now).Add(s.options.DeleteGrace)
		actions.Note(tx, actions.Subject{Account: account}, nil, &reply)
		if err := s.options.Mail.NotifyOfDeletion(ctx, tx, account, reply.DeleteAt); err != nil {
			return reply, err
		}
		return reply, tx.Deletions().Insert(ctx, &backend.Deletion{UserID: account.ID, CreatedAt: backend.TimeOf(tx.Now), DueAt: backend.TimeOf(reply.DeleteAt)})
	})
}

func deletionOf(ctx context.Context, tables backend.Tables, account *backend.Account) (reply api.UserDeletionReply, err error) {
	waiting, err := backend.OrNil(tables.Deletions().Get(ctx, backend.DeletionFilter{UserID: &account.ID}))
	if waiting != nil {
		reply.DeleteAt = waiting.DueAt.Std()
	}
	return reply, err
}

func (s *Service) getDeletion(ctx context.Context, c *actions.Call, _ *api.UserRequest) (api.UserDeletionReply, error) {
	return deletionOf(ctx, s.pipeline.Read(), c.Account)
}

func cancelDeletion(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (api.Empty, error) {
	return api.Empty{}, withdraw(ctx, tx, tx.Account)
}

func withdraw(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	withdrawn, err := tx.Deletions().Delete(ctx, backend.DeletionFilter{UserID: &account.ID})
	if withdrawn > 0 {
		tx.Raise("user.cancel_deletion", actions.Subject{Account: account})
	}
	return err
}

// dropStaleDeletion withdraws a request when the password changes, since an intruder
// may have made it, and when an administrator disables the user, who then cannot cancel.
func dropStaleDeletion(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	switch {
	case before == nil:
		return nil
	case after == nil:
		_, err := tx.Deletions().Delete(ctx, backend.DeletionFilter{UserID: &before.ID})
		return err
	}
	if after.DisabledForGood() && !before.DisabledForGood() || before.PasswordChangedAt != after.PasswordChangedAt {
		return withdraw(ctx, tx, after)
	}
	return nil
}

func (s *Service) deleteDue(ctx context.Context) (failures error) {
	now, err := s.pipeline.TrustedNow()
	if err != nil {
		return err
	}
	due, err := s.pipeline.Read().Deletions().List(ctx, backend.DeletionFilter{DueBy: new(backend.TimeOf(now))}, backend.Span{Limit: deletionsInRun})
	if err != nil {
		return err
	}
	for _, deletion := range due {
		err := s.pipeline.Perform(ctx, api.UserDelete.Path, func(ctx context.Context, tx *actions.Tx) error { return s.deleteIfDue(ctx, tx, deletion.UserID) })
		if failures = errors.Join(failures, err); errors.Is(err, backend.ErrUnavailable) || errors.Is(err, actions.ErrClockInDoubt) || ctx.Err() != nil {
			break
		}
	}
	return failures
}

// deleteIfDue checks again, since the user may have cancelled meanwhile.
func (s *Service) deleteIfDue(ctx context.Context, tx *actions.Tx, userID string) error {
	now, err := s.pipeline.TrustedNow()
	if err != nil {
		return err
	}
	request := backend.DeletionFilter{UserID: &userID, DueBy: new(backend.TimeOf(now))}
	if due, err := tx.Deletions().Any(ctx, request); err != nil || !due {
		return err
	}
	account, err := tx.EditByID(ctx, userID)
	if errors.Is(err, backend.ErrNotFound) {
		// Another program has deleted the user's LDAP entry.
		_, err = tx.Deletions().Delete(ctx, request)
		return err
	}
	if err != nil {
		return err
	}
	if err := access.CheckNotLastAdmin(ctx, tx, account); errors.Is(err, accountserver.CodeConflict) {
		return withdraw(ctx, tx, account)
	} else if err != nil {
		return err
	}
	return tx.Delete(ctx, account)
}

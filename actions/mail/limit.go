package mail

import (
	"context"
	"errors"
	"time"

	"accountserver/actions"
	"accountserver/actions/mail/mailtext"
	"accountserver/backend"
)

// limitInterval is the least time between two mails of a kind to an address.
const limitInterval = 300 * time.Second

// takeTurn returns how long the next mail of this kind to this address has to
// wait. It reserves that time for the mail, unless the wait is longer than
// maxWait. Each tenant has turns of its own, so one cannot use up those of another.
func (s *Service) takeTurn(ctx context.Context, tx *actions.Tx, kind mailtext.Kind, tenant, address string, maxWait time.Duration) (wait time.Duration, err error) {
	digest := s.pipeline.Keyring.MAC("mail limit", []byte(kind), []byte(tenant), []byte(address))
	last, err := tx.MailLimits().Get(ctx, backend.MailLimitFilter{Digest: &digest})
	if err == nil {
		wait = max(0, last.ExpiresAt.Std().Sub(tx.Now))
	} else if !errors.Is(err, backend.ErrNotFound) {
		return 0, err
	}
	if wait > maxWait {
		return wait, nil
	}
	next := tx.Now.Add(wait + limitInterval)
	if kind == mailtext.NewDevice {
		// This row is written at the very moment of a sign-in.
		next = next.Truncate(limitInterval).Add(limitInterval)
	}
	return wait, tx.MailLimits().Put(ctx, &backend.MailLimit{Digest: digest, ExpiresAt: backend.TimeOf(next)})
}

func (s *Service) pruneTokens(ctx context.Context) error {
	now := backend.TimeOf(s.pipeline.Now())
	tokens, limits := backend.MailTokenFilter{ExpiredBy: &now}, backend.MailLimitFilter{ExpiredBy: &now}
	// Looking first keeps an idle server from taking the write lock.
	oldTokens, err := s.pipeline.Read().MailTokens().Count(ctx, tokens)
	if err != nil {
		return err
	}
	oldLimits, err := s.pipeline.Read().MailLimits().Count(ctx, limits)
	if err != nil || oldTokens+oldLimits == 0 {
		return err
	}
	return s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		if _, err := tx.MailTokens().Delete(ctx, tokens); err != nil {
			return err
		}
		_, err := tx.MailLimits().Delete(ctx, limits)
		return err
	})
}

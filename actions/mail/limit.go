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
	if wait > noticeLifetime+2*limitInterval {
		// No turn is taken this far ahead, unless by a clock that was wrong.
		wait = 0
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
	return errors.Join(
		actions.Prune(ctx, s.pipeline, backend.Tables.MailTokens, func(now time.Time) backend.MailTokenFilter {
			return backend.MailTokenFilter{ExpiredBy: new(backend.TimeOf(now))}
		}),
		actions.Prune(ctx, s.pipeline, backend.Tables.MailLimits, func(now time.Time) backend.MailLimitFilter {
			return backend.MailLimitFilter{ExpiredBy: new(backend.TimeOf(now))}
		}),
	)
}

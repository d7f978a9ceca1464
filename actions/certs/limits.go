package certs

import (
	"context"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

const (
	limitWindow = 7 * day
	// rateLimitWait is for a CA that does not say how long its limit lasts.
	rateLimitWait = time.Hour
)

// applyLimits refuses a user's new order, or lets it in now or at a later turn. It
// has written nothing when it refuses.
func (s *Service) applyLimits(ctx context.Context, tx *actions.Tx, row *certificate) error {
	if row.Automatic {
		return nil
	}
	// Failed and revoked orders count too, as they do at a CA.
	limit := s.options.OrdersPerWeek
	lately := filter{UserID: &row.UserID, Automatic: new(false), CreatedAfter: new(backend.TimeOf(tx.Now.Add(-limitWindow)))}
	rows, err := tx.ACMECertificates().List(ctx, lately, backend.Span{Limit: limit, Reverse: true})
	if err != nil {
		return err
	}
	if len(rows) == limit {
		refusal := accountserver.CodeThrottled.Errorf("a user may order %d certificates in seven days", limit)
		refusal.RetryAfter = rows[limit-1].CreatedAt.Std().Add(limitWindow).Sub(tx.Now)
		return refusal
	}
	if s.options.ZoneOrdersPerWeek == 0 {
		return nil
	}
	return s.takeTurn(ctx, tx, row)
}

// takeTurn gives an order its share of the zone's budget. A user's first order of
// the week always gets a turn, and waits for it if need be. Further ones may use only
// the first half of the budget, so that a few users cannot spend it all.
func (s *Service) takeTurn(ctx context.Context, tx *actions.Tx, row *certificate) error {
	earlier, err := tx.ACMECertificates().List(ctx, filter{UserID: &row.UserID}, backend.Span{})
	if err != nil {
		return err
	}
	// A CA takes an order for the names of an earlier certificate for a renewal.
	if slices.ContainsFunc(earlier, func(old certificate) bool { return old.Status == issued && slices.Equal(old.Names.V, row.Names.V) }) {
		return nil
	}
	weekAgo := backend.TimeOf(tx.Now.Add(-limitWindow))
	further, err := hasTurn(ctx, tx, earlier, weekAgo)
	if err != nil {
		return err
	}
	share := s.options.ZoneOrdersPerWeek
	if further {
		share = (share + 1) / 2
	}
	latest, err := tx.ACMETurns().List(ctx, backend.ACMETurnFilter{StartsAfter: &weekAgo}, backend.Span{Limit: share, Reverse: true})
	if err != nil {
		return err
	}
	turn := tx.Now
	if len(latest) == share {
		turn = latest[share-1].StartsAt.Std().Add(limitWindow)
		if further {
			refusal := accountserver.CodeThrottled.Errorf("the rest of the zone's certificates for this week are kept for users who have ordered none")
			refusal.RetryAfter = turn.Sub(tx.Now)
			return refusal
		}
		row.WaitUntil = backend.TimeOf(turn)
	}
	return tx.ACMETurns().Insert(ctx, &backend.ACMETurn{ID: row.ID, StartsAt: backend.TimeOf(turn)})
}

// hasTurn reports whether one of the orders has used a turn since a time, or waits for
// one. An order that failed early gave its turn back.
func hasTurn(ctx context.Context, tx *actions.Tx, orders []certificate, since backend.Time) (bool, error) {
	for _, order := range orders {
		if order.Automatic {
			continue
		}
		if found, err := tx.ACMETurns().Any(ctx, backend.ACMETurnFilter{ID: &order.ID, StartsAfter: &since}); found || err != nil {
			return found, err
		}
	}
	return false, nil
}

// stopWaiting is for an order that has ended. Its job must not hold up the others
// of its lane until its turn, and that turn is free if the CA cannot have issued anything.
func (s *Service) stopWaiting(ctx context.Context, tx *actions.Tx, row *certificate) error {
	if row.WaitUntil > backend.TimeOf(tx.Now) {
		if err := s.orders.Drop(ctx, tx, row.UserID, orderJob{row.ID}); err != nil {
			return err
		}
	}
	if row.Finalised {
		return nil
	}
	_, err := tx.ACMETurns().Delete(ctx, backend.ACMETurnFilter{ID: &row.ID})
	return err
}

func (s *Service) pruneTurns(ctx context.Context) error {
	return actions.Prune(ctx, s.pipeline, backend.Tables.ACMETurns, func(now time.Time) backend.ACMETurnFilter {
		return backend.ACMETurnFilter{StartsBy: new(backend.TimeOf(now.Add(-limitWindow)))}
	})
}

// waitForCA notes a CA's rate limit on the order, and returns the wait.
func (a *attempt) waitForCA(ctx context.Context, refusal *CAError) error {
	wait := rateLimitWait
	if refusal.RetryAfter > 0 {
		wait = refusal.RetryAfter
	}
	err := a.save(ctx, func(_ context.Context, tx *actions.Tx, row *certificate) error {
		row.LastError, row.WaitUntil = errorText(refusal.Message), backend.TimeOf(tx.Now.Add(wait))
		return nil
	})
	if err != nil {
		return err
	}
	return waitError(wait)
}

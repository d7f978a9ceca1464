package actions

import (
	"context"
	"errors"
	"time"

	"accountserver/backend"
)

// Prune deletes the rows of a table that old chooses, however many there are, in
// batches that let other writes through. table is a method such as
// backend.Tables.Replies, and the filter needs an index.
//
// It takes no lock while there is nothing to delete. While the clock is in doubt it
// fails with ErrClockInDoubt, and deletes nothing.
func Prune[Row, Filter any, Table backend.Table[Row, Filter]](ctx context.Context, p *Pipeline, table func(backend.Tables) Table, old func(now time.Time) Filter) error {
	now, err := p.TrustedNow()
	if err != nil {
		return err
	}
	filter := old(now)
	if found, err := table(p.Read()).Any(ctx, filter); !found {
		return err
	}
	return p.InBatches(ctx, func(ctx context.Context, tx *Tx, limit int) (more bool, err error) {
		deleted, err := table(tx).DeleteSome(ctx, filter, limit)
		return deleted == int64(limit), err
	})
}

// Prune removes the stored replies and the holds whose time is up.
func (p *Pipeline) Prune(ctx context.Context) error {
	return errors.Join(
		Prune(ctx, p, backend.Tables.Replies, func(now time.Time) backend.ReplyFilter {
			return backend.ReplyFilter{ExpiredBy: new(backend.TimeOf(now))}
		}),
		Prune(ctx, p, backend.Tables.Holds, func(now time.Time) backend.HoldFilter {
			return backend.HoldFilter{ExpiredBy: new(backend.TimeOf(now))}
		}),
	)
}

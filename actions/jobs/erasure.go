package jobs

import (
	"context"
	"errors"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver/actions"
	"accountserver/backend"
)

// erasedAtOnce is how many rows an Erasure handles in its caller's transaction.
const erasedAtOnce = 1024

// Erasure removes rows whose number nothing bounds, such as the history of a deleted
// user. The usual few go in the caller's transaction, and the rest by a job, in batches.
type Erasure[Rest any] struct {
	jobs *Kind[struct{}]
	step ErasureStep[Rest]
}

// ErasureStep removes at most limit of the rows that rest describes. It returns what is
// then left, or nil. Rest waits in the outbox as sealed JSON, so its names must stay.
type ErasureStep[Rest any] func(ctx context.Context, tx *actions.Tx, rest Rest, limit int) (*Rest, error)

// DeleteRows is the step that deletes what a filter chooses. table is a method such
// as backend.Tables.Replies.
func DeleteRows[Row, Filter any](table func(backend.Tables) backend.Table[Row, Filter]) ErasureStep[Filter] {
	return func(ctx context.Context, tx *actions.Tx, filter Filter, limit int) (*Filter, error) {
		if deleted, err := table(tx).DeleteSome(ctx, filter, limit); deleted < int64(limit) {
			return nil, err
		}
		return &filter, nil
	}
}

// NewErasure registers the kind of job "erase.NAME".
func NewErasure[Rest any](r *Runner, name string, step ErasureStep[Rest]) *Erasure[Rest] {
	e := &Erasure[Rest]{step: step}
	e.jobs = Handle(r, "erase."+name, Policy{Timeout: time.Hour, Parallel: 1}, e.finish)
	return e
}

// Begin commits the erasure with the transaction.
func (e *Erasure[Rest]) Begin(ctx context.Context, tx *actions.Tx, all Rest) error {
	rest, err := e.step(ctx, tx, all, erasedAtOnce)
	if rest == nil || err != nil {
		return err
	}
	// Without the option, a nil list would come back as one that matches nothing.
	secret, err := json.Marshal(rest, json.OmitZeroStructFields(true))
	if err != nil {
		return err
	}
	return e.jobs.Enqueue(ctx, tx, Job[struct{}]{Secret: secret})
}

func (e *Erasure[Rest]) finish(ctx context.Context, batch []Job[struct{}]) error {
	rest := new(Rest)
	// A condition that was passed over would widen the erasure.
	if err := json.Unmarshal(batch[0].Secret, rest, json.RejectUnknownMembers(true)); err != nil {
		return Permanent(errors.New("the erasure cannot be read"))
	}
	return e.jobs.runner.pipeline.InBatches(ctx, func(ctx context.Context, tx *actions.Tx, limit int) (more bool, err error) {
		left, err := e.step(ctx, tx, *rest, limit)
		tx.AfterCommit(func() { rest = left })
		return left != nil, err
	})
}

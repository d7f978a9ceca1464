package actions

import (
	"context"
	"time"
)

const (
	// batchTime is how long a batch should hold up the other writes.
	batchTime = 20 * time.Millisecond
	// The sizes of a batch are powers of two, so that few statements need preparing.
	minBatchRows, maxBatchRows = 128, 4096
)

// InBatches does bookkeeping of any size in many short transactions, each as
// Housekeep does. step handles at most limit rows, and reports whether more may
// be left. The limit follows how long the last batch took. After each batch the
// writer is left to others for as long again.
func (p *Pipeline) InBatches(ctx context.Context, step func(ctx context.Context, tx *Tx, limit int) (more bool, err error)) error {
	for limit := minBatchRows; ; {
		var more bool
		var began time.Time
		err := p.Housekeep(ctx, func(ctx context.Context, tx *Tx) (err error) {
			began = time.Now()
			more, err = step(ctx, tx, limit)
			return err
		})
		if err != nil || !more {
			return err
		}
		took := time.Since(began)
		limit = nextBatchRows(limit, took)
		select {
		case <-time.After(took):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func nextBatchRows(last int, took time.Duration) int {
	switch {
	case took > batchTime:
		return max(last/2, minBatchRows)
	case took < batchTime/2:
		return min(last*2, maxBatchRows)
	}
	return last
}

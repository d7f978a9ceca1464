package jobs

import (
	"context"
	"time"

	"accountserver/actions"
	"accountserver/backend"
)

// maxSkew is how far ahead another node's clock may have dated a job.
const maxSkew = time.Minute

// bringBack makes the jobs due that were dated by a clock which has since been set
// back. They would otherwise wait, with their whole lanes, until that date came.
func (r *Runner) bringBack(ctx context.Context) error {
	future := func(now time.Time) backend.JobFilter {
		return backend.JobFilter{DatedAfter: new(backend.TimeOf(now.Add(maxSkew)))}
	}
	if found, err := r.pipeline.Read().Jobs().Any(ctx, future(r.pipeline.Now())); !found {
		return err
	}
	r.pipeline.Log.Warn("jobs are dated in the future, and are brought back")
	return r.pipeline.InBatches(ctx, func(ctx context.Context, tx *actions.Tx, limit int) (more bool, err error) {
		found, err := tx.Jobs().List(ctx, future(tx.Now), backend.Span{Limit: limit})
		if err != nil {
			return false, err
		}
		now := backend.TimeOf(tx.Now)
		for _, job := range found {
			// A job that is running keeps a lease, so that no other node begins it.
			job.DatedAt, job.RunAt, job.LeasedUntil = now, min(job.RunAt, now), min(job.LeasedUntil, backend.TimeOf(tx.Now.Add(leaseTime)))
			if err := tx.Jobs().Update(ctx, &job); err != nil {
				return false, err
			}
			tx.AfterCommit(func() { r.wake(job.Kind) })
		}
		return len(found) == limit, nil
	})
}

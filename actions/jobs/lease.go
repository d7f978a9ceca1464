package jobs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/backend"
)

const (
	leaseTime     = 30 * time.Second
	renewInterval = leaseTime / 3
	// renewTimeout ends a run while its lease still holds.
	renewTimeout  = leaseTime / 2
	maxErrorChars = 1000
)

var errLeaseLost = errors.New("the job was cancelled, or another node took it")

// claim leases the jobs that are due. It searches without the write lock, which
// it takes only if there is something to lease.
func (r *Runner) claim(ctx context.Context, k *kind) (batches [][]backend.Job, err error) {
	found, err := r.pipeline.Read().Jobs().Due(ctx, k.name, r.node, backend.TimeOf(r.pipeline.Now()), 2*k.Parallel)
	found = slices.DeleteFunc(found, r.isRunning)
	if found = found[:min(len(found), r.free(k))]; err != nil || len(found) == 0 {
		return nil, err
	}
	err = r.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		batches = nil
		for _, seen := range found {
			batch, err := r.lease(ctx, tx, k, seen)
			if err != nil {
				return err
			}
			if batch != nil {
				batches = append(batches, batch)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return batches, nil
}

// lease takes what is now first in the slot of a job that was seen to be due, or
// nothing. Only the first of a batch has the lease, since the others wait behind it.
func (r *Runner) lease(ctx context.Context, tx *actions.Tx, k *kind, seen backend.Job) ([]backend.Job, error) {
	filter := backend.JobFilter{Kind: &k.name, Lane: &seen.Lane, Status: new(backend.JobPending)}
	if seen.Lane == "" {
		filter.ID = &seen.ID
	}
	batch, err := tx.Jobs().List(ctx, filter, backend.Span{Limit: k.Batch})
	if err != nil || len(batch) == 0 {
		return nil, err
	}
	head, now := &batch[0], backend.TimeOf(tx.Now)
	if head.RunAt > now || head.LeasedUntil > now && head.LeasedBy != r.node {
		return nil, nil
	}
	// A job that is not due, or would fail the others, waits to be the first.
	if end := slices.IndexFunc(batch[1:], func(job backend.Job) bool { return job.RunAt > now || !k.readable(&job) }); end >= 0 {
		batch = batch[:1+end]
	}
	head.LeasedBy, head.LeasedUntil = r.node, backend.TimeOf(tx.Now.Add(leaseTime))
	head.DatedAt = max(head.DatedAt, now)
	return batch, tx.Jobs().Update(ctx, head)
}

// whileLeased changes a job that this node still holds.
func (r *Runner) whileLeased(ctx context.Context, id int64, change func(context.Context, *actions.Tx, *backend.Job) error) error {
	return r.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		job, err := tx.Jobs().Get(ctx, backend.JobFilter{ID: &id, LeasedBy: &r.node})
		if errors.Is(err, backend.ErrNotFound) {
			return errLeaseLost
		}
		if err != nil {
			return err
		}
		return change(ctx, tx, job)
	})
}

func (r *Runner) work(ctx context.Context, k *kind, batch []backend.Job) {
	running, stop := context.WithTimeout(ctx, k.Timeout)
	renewing := make(chan struct{})
	go func() {
		defer close(renewing)
		defer stop()
		r.renew(running, stop, batch[0].ID)
	}()
	result := runSafely(running, k, batch)
	stop()
	<-renewing
	if result != nil && ctx.Err() != nil {
		result = Later(0)
	}
	// The result is kept also when the daemon is stopping, or the job would run twice.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseTime)
	defer cancel()
	err := r.whileLeased(ctx, batch[0].ID, func(ctx context.Context, tx *actions.Tx, head *backend.Job) error {
		if result != nil {
			return reschedule(ctx, tx, k, head, result, true)
		}
		for _, done := range batch {
			if _, err := tx.Jobs().Delete(ctx, backend.JobFilter{ID: &done.ID}); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil && result != nil && !errors.Is(err, errLeaseLost) {
		// If OnGiveUp is what failed, the job must still back off.
		result = errors.Join(result, err)
		err = r.whileLeased(ctx, batch[0].ID, func(ctx context.Context, tx *actions.Tx, head *backend.Job) error {
			return reschedule(ctx, tx, k, head, result, false)
		})
	}
	if told, _ := errors.AsType[*outcome](result); result != nil && (told == nil || told.cause != nil) {
		r.pipeline.Log.Warn("a job failed", "kind", k.name, "job", batch[0].ID, "error", result)
	}
	if err != nil && !errors.Is(err, errLeaseLost) {
		r.pipeline.Log.Error("a job's result was not stored, so it will run again", "kind", k.name, "job", batch[0].ID, "error", err)
	}
}

func runSafely(ctx context.Context, k *kind, batch []backend.Job) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return k.run(ctx, batch)
}

// renew returns when ctx ends, or when the lease could not be extended: the
// run must then stop, before another node may begin it.
func (r *Runner) renew(ctx context.Context, stop context.CancelFunc, id int64) {
	ticker := time.NewTicker(renewInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		// A store that hangs must stop the run too, whether or not the renewal returns.
		overdue := time.AfterFunc(renewTimeout, stop)
		err := r.whileLeased(ctx, id, func(ctx context.Context, tx *actions.Tx, job *backend.Job) error {
			job.DatedAt, job.LeasedUntil = backend.TimeOf(tx.Now), backend.TimeOf(tx.Now.Add(leaseTime))
			return tx.Jobs().Update(ctx, job)
		})
		if overdue.Stop(); err != nil {
			return
		}
	}
}

func reschedule(ctx context.Context, tx *actions.Tx, k *kind, job *backend.Job, result error, mayGiveUp bool) error {
	told, ok := errors.AsType[*outcome](result)
	if !ok {
		told = &outcome{cause: result}
	}
	wait := told.wait
	if told.cause != nil {
		wait = max(wait, min(time.Second<<min(job.Attempts, 20), k.MaxDelay))
		job.Attempts++
		job.LastError = strings.ToValidUTF8(fmt.Sprintf("%.*s", maxErrorChars, result.Error()), "")
	}
	job.RunAt, job.LeasedBy, job.LeasedUntil = backend.TimeOf(tx.Now.Add(wait)), "", 0
	job.DatedAt = backend.TimeOf(tx.Now)
	if mayGiveUp && (told.permanent || k.MaxAttempts > 0 && job.Attempts >= k.MaxAttempts) {
		// The time of the failure could be that of a user's sign-in.
		job.Status, job.RunAt, job.DatedAt = backend.JobFailed, job.CreatedAt, 0
	}
	if err := tx.Jobs().Update(ctx, job); err != nil || job.Status != backend.JobFailed {
		return err
	}
	return k.giveUp(ctx, tx, job)
}

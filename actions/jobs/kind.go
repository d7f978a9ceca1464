// Package jobs works off the outbox: what a change has to do outside the
// database is a row that commits with it. A job runs at least once, so its
// steps must bear repeating.
package jobs

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver/actions"
	"accountserver/backend"
)

// Policy is how the jobs of a kind are run. Its zero values are defaults.
type Policy struct {
	// Timeout bounds one run: 2 minutes.
	Timeout time.Duration
	// MaxAttempts is how many failures make a job be given up: no number.
	MaxAttempts int64
	// MaxDelay caps the back-off, which doubles from a second: 10 minutes.
	MaxDelay time.Duration
	// Batch is how many jobs of one lane a run takes: 1.
	Batch int
	// Parallel is how many runs there may be at once: 16.
	Parallel int
	// OutlivesUser keeps a job when its user is deleted.
	OutlivesUser bool
}

// Job is one piece of work.
type Job[Payload any] struct {
	Payload Payload
	// Secret is sealed while the job waits.
	Secret []byte
	// Lane, unless empty, makes the job wait for the earlier ones of its kind and
	// lane, on every node. A job that has been given up holds up none.
	Lane   string
	UserID string
	// NotBefore delays the first run.
	NotBefore time.Time
	// Urgent is for work that a person waits for. It runs before the other jobs of
	// its kind that are due, but keeps its place in a lane.
	Urgent bool
	// Untimed keeps no time in the row, for work that follows a sign-in.
	Untimed bool

	// ID and Attempts are set for a job that is being run.
	ID       int64
	Attempts int64
}

// Kind enqueues jobs of one kind.
type Kind[Payload any] struct {
	runner *Runner
	name   string
	// OnGiveUp, if set, runs in the transaction in which a job is given up or
	// cancelled, so that what waits for it can be told.
	OnGiveUp func(ctx context.Context, tx *actions.Tx, job Job[Payload], cause string) error
}

// kind is a Kind as the runner sees it.
type kind struct {
	Policy
	name     string
	readable func(*backend.Job) bool
	run      func(context.Context, []backend.Job) error
	giveUp   func(context.Context, *actions.Tx, *backend.Job) error
	// changed is set when a job of this kind may have come due.
	changed atomic.Bool
	// next is the time before which none is due. Only the runner's loop uses it.
	next backend.Time
}

// Handle registers a kind of job. run gets one job, or up to Policy.Batch of one
// lane, which succeed or fail together. Its error is stored and shown to
// administrators, so it must hold no secret.
func Handle[Payload any](r *Runner, name string, policy Policy, run func(context.Context, []Job[Payload]) error) *Kind[Payload] {
	k := &Kind[Payload]{runner: r, name: name}
	policy.Timeout, policy.MaxDelay = cmp.Or(policy.Timeout, 2*time.Minute), cmp.Or(policy.MaxDelay, 10*time.Minute)
	policy.Batch, policy.Parallel = cmp.Or(policy.Batch, 1), cmp.Or(policy.Parallel, 16)
	r.kinds[name] = &kind{
		Policy: policy, name: name,
		readable: func(row *backend.Job) bool {
			_, err := k.open(row)
			return err == nil
		},
		run: func(ctx context.Context, rows []backend.Job) (err error) {
			batch := make([]Job[Payload], len(rows))
			for i := range rows {
				if batch[i], err = k.open(&rows[i]); err != nil {
					return Permanent(err)
				}
			}
			return run(ctx, batch)
		},
		giveUp: func(ctx context.Context, tx *actions.Tx, row *backend.Job) error {
			// A job that cannot be read is given up with nobody to tell.
			if job, unreadable := k.open(row); unreadable == nil && k.OnGiveUp != nil {
				return k.OnGiveUp(ctx, tx, job, row.LastError)
			}
			return nil
		},
	}
	return k
}

// Enqueue commits a job with the transaction.
func (k *Kind[Payload]) Enqueue(ctx context.Context, tx *actions.Tx, job Job[Payload]) error {
	payload, err := json.Marshal(job.Payload)
	if err != nil {
		return err
	}
	row := backend.Job{
		Kind: k.name, Lane: job.Lane, UserID: job.UserID, Payload: string(payload), Status: backend.JobPending,
		CreatedAt: backend.TimeOf(tx.Now), Urgent: job.Urgent,
	}
	if job.Untimed {
		row.CreatedAt = backend.TimeOf(tx.Now.Truncate(time.Hour))
	}
	row.DatedAt, row.RunAt = row.CreatedAt, max(row.CreatedAt, backend.TimeOf(job.NotBefore))
	if job.Secret != nil {
		row.Secret = k.runner.pipeline.Keyring.Seal(job.Secret, secretLabel(&row))
	}
	tx.AfterCommit(func() { k.runner.wake(k.name) })
	return tx.Jobs().Insert(ctx, &row)
}

// Drop removes a user's jobs that have this payload.
func (k *Kind[Payload]) Drop(ctx context.Context, tx *actions.Tx, userID string, payload Payload) error {
	encoded, err := json.Marshal(payload)
	if err != nil {
		return err
	}
	rows, err := tx.Jobs().List(ctx, backend.JobFilter{Kind: &k.name, UserID: &userID}, backend.Span{})
	for _, row := range rows {
		if err == nil && row.Payload == string(encoded) {
			_, err = tx.Jobs().Delete(ctx, backend.JobFilter{ID: &row.ID})
		}
	}
	return err
}

// secretLabel cannot hold the job's id, which is not known before the insert.
func secretLabel(row *backend.Job) string {
	return fmt.Sprintf("jobs/%s/%s/%d", row.Kind, row.UserID, row.CreatedAt)
}

func (k *Kind[Payload]) open(row *backend.Job) (job Job[Payload], err error) {
	job = Job[Payload]{ID: row.ID, Attempts: row.Attempts, Lane: row.Lane, UserID: row.UserID}
	if row.Secret != "" {
		if job.Secret, err = k.runner.pipeline.Keyring.Open(row.Secret, secretLabel(row)); err != nil {
			return job, err
		}
	}
	return job, json.Unmarshal([]byte(row.Payload), &job.Payload)
}

// outcome is an error that says what to do with the job.
type outcome struct {
	cause     error
	permanent bool
	wait      time.Duration
}

func (o *outcome) Error() string {
	if o.cause == nil {
		return "to be continued"
	}
	return o.cause.Error()
}

func (o *outcome) Unwrap() error { return o.cause }

// Permanent gives a job up at once.
func Permanent(cause error) error { return &outcome{cause: cause, permanent: true} }

// RetryAfter is a failure after which the job waits at least this long.
func RetryAfter(cause error, wait time.Duration) error { return &outcome{cause: cause, wait: wait} }

// Later runs the job again after a wait, and counts no failure.
func Later(wait time.Duration) error { return &outcome{wait: wait} }

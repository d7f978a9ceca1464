// Package reconcile is what the topics share that keep an outside server, such as a
// name server or a database server, in step with the resources.
//
// The accounts are the truth. A write only queues the names that it changed. A job
// reads what those names should then be, and makes them so. A comparison, on a timer
// or on request, finds the names that have drifted, and queues them in the same way.
package reconcile

import (
	"context"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/backend"
)

// MaxDriftShown is how many names the report of a comparison lists.
const MaxDriftShown = 1000

const (
	namesInJob      = 5000
	resourcesAtOnce = 1000
)

// job holds only names, and no state. So an edit during a run is carried out by its
// own job, and a repeated run does no harm.
type job struct {
	Names []string `json:"names"`
}

// Queue holds the names that wait for an outside server. Each such server is a lane.
type Queue struct {
	pipeline *actions.Pipeline
	kind     *jobs.Kind[job]
}

// NewQueue registers a kind of job. sync gets sorted, distinct names of one lane. It
// should fail only for what concerns the whole server, since the lane then waits.
func NewQueue(p *actions.Pipeline, runner *jobs.Runner, kind string, lanes int, sync func(ctx context.Context, lane string, names []string) error) *Queue {
	// Every change waits behind a job that fails, so its back-off stays short.
	policy := jobs.Policy{Batch: 1000, Parallel: lanes, MaxDelay: 5 * time.Second, Timeout: 10 * time.Minute, OutlivesUser: true}
	return &Queue{p, jobs.Handle(runner, kind, policy, func(ctx context.Context, batch []jobs.Job[job]) error {
		var names []string
		for _, j := range batch {
			names = append(names, j.Payload.Names...)
		}
		slices.Sort(names)
		return sync(ctx, batch[0].Lane, slices.Compact(names))
	})}
}

// Stale is the names that a job should look at, by lane.
type Stale map[string][]string

// Add queues names with the transaction. userID is "" for names of many users.
func (q *Queue) Add(ctx context.Context, tx *actions.Tx, userID string, stale Stale) error {
	for lane, names := range stale {
		for some := range slices.Chunk(names, namesInJob) {
			if err := q.kind.Enqueue(ctx, tx, jobs.Job[job]{Payload: job{some}, Lane: lane, UserID: userID}); err != nil {
				return err
			}
		}
	}
	return nil
}

// RepairEvery runs compare at start and then at intervals, and queues what it finds.
// compare must write nothing, so that it cannot undo a change made while it ran.
func (q *Queue) RepairEvery(interval time.Duration, what string, compare func(context.Context) (Stale, error)) {
	q.pipeline.Every(interval, "reconcile "+what, func(ctx context.Context) error {
		stale, err := compare(ctx)
		count := 0
		for _, names := range stale {
			count += len(names)
		}
		if err != nil || count == 0 {
			return err
		}
		q.pipeline.Log.Info("repairing what differs from the accounts in "+what, "names", count)
		return q.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error { return q.Add(ctx, tx, "", stale) })
	})
}

// Repair is the change of a call that has compared: it queues the names, and replies with the report.
func Repair[Report any](q *Queue, report Report, stale Stale) actions.Change[Report] {
	return func(ctx context.Context, tx *actions.Tx) (Report, error) { return report, q.Add(ctx, tx, "", stale) }
}

// Status tells how far a change has come, from the digests of the state that is
// wanted and of the one that was last tried, and from the error of that attempt.
func Status(wanted, tried, lastError string) *accountserver.Sync {
	sync := accountserver.Sync{Status: accountserver.SyncFailed, LastError: lastError}
	if wanted != tried {
		sync.Status = accountserver.SyncPending
	} else if lastError == "" {
		sync.Status = accountserver.SyncSynced
	}
	return &sync
}

// EachResource visits every resource of a type, by name, reading a page at a time.
func EachResource(ctx context.Context, tables backend.Tables, kind accountserver.ResourceType, visit func(*backend.OwnedResource) error) error {
	query := backend.ResourceQuery{Type: kind, Limit: resourcesAtOnce}
	for {
		found, err := tables.Accounts().SearchResources(ctx, query)
		for i := 0; err == nil && i < len(found); i++ {
			query.AfterName, query.AfterType = found[i].Name, found[i].Type
			err = visit(&found[i])
		}
		if err != nil || len(found) < query.Limit {
			return err
		}
	}
}

package jobs

import (
	"context"
	"errors"
	"sync"
	"time"

	"accountserver/actions"
	"accountserver/backend"
)

// pollInterval bounds how late a job is seen that this process did not enqueue.
const pollInterval = 250 * time.Millisecond

// Runner runs jobs and timers while its node is the leader.
type Runner struct {
	pipeline *actions.Pipeline
	// node names this process in leases, and is the same after a restart.
	node    string
	leading func() bool
	kinds   map[string]*kind
	woken   chan struct{}

	mutex sync.Mutex
	// running holds the places of the runs.
	running map[place]bool
}

// place is what one run takes up: a lane, or else its job. A lane so stays
// taken while a job that was cancelled is still running.
type place struct {
	kind, lane string
	id         int64
}

func placeOf(job backend.Job) place {
	if job.Lane != "" {
		return place{kind: job.Kind, lane: job.Lane}
	}
	return place{kind: job.Kind, id: job.ID}
}

// NewRunner adds the calls on jobs to the pipeline. No two processes that run at
// once may have the same node.
func NewRunner(p *actions.Pipeline, node string, leading func() bool) *Runner {
	r := &Runner{
		pipeline: p, node: node, leading: leading,
		kinds: map[string]*kind{}, running: map[place]bool{}, woken: make(chan struct{}, 1),
	}
	r.register()
	return r
}

func (r *Runner) wake() {
	select {
	case r.woken <- struct{}{}:
	default:
	}
}

// Run works until ctx ends, and then waits for what it began.
func (r *Runner) Run(ctx context.Context) {
	var work sync.WaitGroup
	defer work.Wait()
	for _, t := range r.pipeline.Tasks().Periodic {
		work.Go(func() { r.keepTime(ctx, t) })
	}
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for failing := false; ; {
		if r.leading() {
			err := r.dispatch(ctx, &work)
			if err != nil && !failing && ctx.Err() == nil {
				r.pipeline.Log.Error("jobs cannot be started", "error", err)
			}
			failing = err != nil
		}
		select {
		case <-ticker.C:
		case <-r.woken:
		case <-ctx.Done():
			return
		}
	}
}

func (r *Runner) keepTime(ctx context.Context, t actions.Task) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for next := (time.Time{}); ; {
		if now := r.pipeline.Now(); r.leading() && !now.Before(next) {
			next = now.Add(t.Interval)
			if err := t.Run(ctx); err != nil && ctx.Err() == nil {
				r.pipeline.Log.Error("a background task failed", "task", t.Name, "error", err)
				next = now.Add(min(t.Interval, time.Minute))
			}
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// dispatch gives each kind its own places, so that a stuck one holds up no other.
func (r *Runner) dispatch(ctx context.Context, work *sync.WaitGroup) (err error) {
	for _, k := range r.kinds {
		if r.free(k) == 0 {
			continue
		}
		batches, failed := r.claim(ctx, k)
		err = errors.Join(err, failed)
		for _, batch := range batches {
			r.setRunning(batch[0], true)
			work.Go(func() {
				r.work(ctx, k, batch)
				r.setRunning(batch[0], false)
				r.wake()
			})
		}
	}
	return err
}

func (r *Runner) setRunning(job backend.Job, running bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.running[placeOf(job)] = true; !running {
		delete(r.running, placeOf(job))
	}
}

func (r *Runner) isRunning(job backend.Job) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.running[placeOf(job)]
}

func (r *Runner) free(k *kind) int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	free := k.Parallel
	for taken := range r.running {
		if taken.kind == k.name {
			free--
		}
	}
	return max(free, 0)
}

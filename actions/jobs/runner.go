package jobs

import (
	"context"
	"errors"
	"math"
	"sync"
	"time"

	"accountserver/actions"
	"accountserver/backend"
)

const (
	// clockPollInterval is how often the runner reads its clock, which is injected, so
	// that a timer would not follow it. It asks the store only when a job is due.
	clockPollInterval = 250 * time.Millisecond
	// searchInterval bounds how late a job is seen that another process enqueued.
	searchInterval = 10 * time.Second
)

// Options is what a Runner is made from.
type Options struct {
	// Node names this process in leases. It is the same after a restart, and no
	// two processes that run at once may share it.
	Node string
}

// Runner runs the jobs in the outbox. It takes a lease on each job before it runs
// it, so that two processes on one database never run the same job at once.
type Runner struct {
	pipeline *actions.Pipeline
	node     string
	kinds    map[string]*kind
	woken    chan struct{}

	mutex sync.Mutex
	// running holds the slots of the runs that are under way.
	running map[slot]bool
}

// slot is what one run takes up: a lane, or else its job. A lane so stays
// taken while a job that was cancelled is still running.
type slot struct {
	kind, lane string
	id         int64
}

func slotOf(job backend.Job) slot {
	if job.Lane != "" {
		return slot{kind: job.Kind, lane: job.Lane}
	}
	return slot{kind: job.Kind, id: job.ID}
}

// New adds the calls on jobs to the pipeline, and declares the runner as a worker.
func New(p *actions.Pipeline, options Options) *Runner {
	r := &Runner{pipeline: p, node: options.Node, kinds: map[string]*kind{}, running: map[slot]bool{}, woken: make(chan struct{}, 1)}
	r.register()
	p.Worker("jobs", r.run)
	p.Every(time.Minute, "bring back jobs from the future", r.bringBack)
	return r
}

// wake has the runner look for due jobs of a kind.
func (r *Runner) wake(name string) {
	if k := r.kinds[name]; k != nil {
		k.changed.Store(true)
	}
	select {
	case r.woken <- struct{}{}:
	default:
	}
}

// run works until ctx ends, and then waits for what it began.
func (r *Runner) run(ctx context.Context) error {
	var work sync.WaitGroup
	defer work.Wait()
	ticker := time.NewTicker(clockPollInterval)
	defer ticker.Stop()
	var searched time.Time
	for failing := false; ; {
		if time.Since(searched) >= searchInterval {
			searched = time.Now()
			for _, k := range r.kinds {
				k.next = 0
			}
		}
		err := r.dispatch(ctx, &work)
		if err != nil && !failing && ctx.Err() == nil {
			r.pipeline.Log.Error("jobs cannot be started", "error", err)
		}
		failing = err != nil
		select {
		case <-ticker.C:
		case <-r.woken:
		case <-ctx.Done():
			return nil
		}
	}
}

// dispatch gives each kind its own slots, so that a stuck one holds up no other.
func (r *Runner) dispatch(ctx context.Context, work *sync.WaitGroup) (err error) {
	for _, k := range r.kinds {
		if r.free(k) == 0 {
			continue
		}
		due, failed := r.anyDue(ctx, k)
		if err = errors.Join(err, failed); !due {
			continue
		}
		batches, failed := r.claim(ctx, k)
		err = errors.Join(err, failed)
		for _, batch := range batches {
			r.setRunning(batch[0], true)
			work.Go(func() {
				r.work(ctx, k, batch)
				r.setRunning(batch[0], false)
				r.wake(k.name)
			})
		}
	}
	return err
}

// anyDue asks the store only if the kind has changed, or its next job's time has come.
func (r *Runner) anyDue(ctx context.Context, k *kind) (bool, error) {
	now := backend.TimeOf(r.pipeline.Now())
	if !k.changed.Swap(false) && now < k.next {
		return false, nil
	}
	var err error
	if k.next, err = r.pipeline.Read().Jobs().NextDue(ctx, k.name); errors.Is(err, backend.ErrNotFound) {
		k.next, err = math.MaxInt64, nil
	}
	return err == nil && k.next <= now, err
}

func (r *Runner) setRunning(job backend.Job, running bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.running[slotOf(job)] = true; !running {
		delete(r.running, slotOf(job))
	}
}

func (r *Runner) isRunning(job backend.Job) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.running[slotOf(job)]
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

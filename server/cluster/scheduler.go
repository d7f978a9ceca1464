package cluster

import (
	"context"
	"errors"
	"sync"
	"time"

	"accountserver/actions"
)

const (
	// clockPollInterval is how often the scheduler reads its clock. It polls
	// because the clock is injected, and a timer would not follow it.
	clockPollInterval = 250 * time.Millisecond
	// maxRetryWait is the longest that a failed task waits for its next run.
	maxRetryWait = time.Minute
	// startRetryWait is the time between tries at start steps that have failed.
	startRetryWait = 5 * time.Second
)

// Scheduler runs the tasks that the topics have declared on the pipeline, from
// Start until Stop. A Node starts it when it begins to lead and stops it when it
// begins to follow, so no task has to ask what the role is. No periodic task or
// worker runs before every start step has succeeded.
//
// Start and Stop must not be called at the same time as each other.
type Scheduler struct {
	pipeline *actions.Pipeline
	now      func() time.Time
	// tasks are those of the pipeline that was in force at Start.
	tasks actions.Tasks
	// stop is nil while the scheduler is not running.
	stop    context.CancelFunc
	running sync.WaitGroup
}

// NewScheduler returns a scheduler that is not running.
func NewScheduler(p *actions.Pipeline, now func() time.Time) *Scheduler {
	return &Scheduler{pipeline: p, now: now}
}

// Start runs the start steps under ctx, and then the other tasks in the
// background. If a step fails, Start returns its error and keeps trying in the
// background. It does nothing if the scheduler is running already.
func (s *Scheduler) Start(ctx context.Context) error {
	if s.stop != nil {
		return nil
	}
	s.tasks = s.pipeline.Current().Tasks()
	tried, err := s.now(), s.runStartSteps(ctx)
	background, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.running.Go(func() {
		if err != nil && !s.retryStartSteps(background, tried) {
			return
		}
		for _, worker := range s.tasks.Workers {
			s.running.Go(func() { s.logFailure(background, worker, worker.Run(background)) })
		}
		s.runPeriodic(background)
	})
	return err
}

// Stop cancels every task, and waits for them to return.
func (s *Scheduler) Stop() {
	if s.stop != nil {
		s.stop()
		s.running.Wait()
		s.stop = nil
	}
}

func (s *Scheduler) runStartSteps(ctx context.Context) error {
	for _, step := range s.tasks.AtStart {
		if err := step.Run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// retryStartSteps reports whether they succeeded before ctx ended.
func (s *Scheduler) retryStartSteps(ctx context.Context, tried time.Time) bool {
	for ticks := time.Tick(clockPollInterval); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return false
		}
		if s.now().Sub(tried) < startRetryWait {
			continue
		}
		err := s.runStartSteps(ctx)
		if tried = s.now(); err == nil {
			return true
		}
		s.logFailure(ctx, actions.Task{Name: "begin to lead"}, err)
	}
}

// periodic is a periodic task with its next turn. Only runPeriodic touches it.
type periodic struct {
	actions.Task
	running bool
	// began is the start of the last run, and wait how long after that the next is due.
	began time.Time
	wait  time.Duration
	// logged is when a failure was last logged. It is zero after a success.
	logged time.Time
}

// runPeriodic gives each run a goroutine, so that a slow task holds up no other.
// A task never runs twice at once.
func (s *Scheduler) runPeriodic(ctx context.Context) {
	type result struct {
		task *periodic
		err  error
	}
	var tasks []*periodic
	for _, task := range s.tasks.Periodic {
		tasks = append(tasks, &periodic{Task: task})
	}
	ended := make(chan result, len(tasks))
	for ticks := time.Tick(clockPollInterval); ctx.Err() == nil; {
		now := s.now()
		for _, task := range tasks {
			if !task.running && now.Sub(task.began) >= task.wait {
				task.running, task.began = true, now
				s.running.Go(func() { ended <- result{task, task.Run(ctx)} })
			}
		}
		select {
		case r := <-ended:
			s.endRun(ctx, r.task, r.err)
		case <-ticks:
		case <-ctx.Done():
		}
	}
}

func (s *Scheduler) endRun(ctx context.Context, task *periodic, err error) {
	task.running = false
	if err == nil {
		task.wait, task.logged = task.Interval, time.Time{}
		return
	}
	task.wait = min(task.Interval, maxRetryWait)
	if task.began.Sub(task.logged) >= maxRetryWait {
		task.logged = task.began
		s.logFailure(ctx, task.Task, err)
	}
}

func (s *Scheduler) logFailure(ctx context.Context, task actions.Task, err error) {
	if err != nil && ctx.Err() == nil && !errors.Is(err, actions.ErrClockInDoubt) {
		s.pipeline.Log.Error("a background task failed", "task", task.Name, "error", err)
	}
}

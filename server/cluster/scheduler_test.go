package cluster

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/actions"
	"accountserver/backend/sql"
	"accountserver/integrationtest/servers"
)

// runs records which tasks ran, in order.
type runs struct {
	mutex sync.Mutex
	names []string
}

func (r *runs) task(name string, result func() error) func(context.Context) error {
	return func(context.Context) error {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		r.names = append(r.names, name)
		return result()
	}
}

func (r *runs) await(t *testing.T, want ...string) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		r.mutex.Lock()
		got := slices.Clone(r.names)
		r.mutex.Unlock()
		if slices.Equal(got, want) {
			return
		}
		if len(got) >= len(want) || time.Now().After(deadline) {
			t.Fatalf("these ran: %v, want %v", got, want)
		}
	}
}

func succeed() error { return nil }

// newTestScheduler has an empty store, so the pipeline's own pruning does nothing.
func newTestScheduler(t *testing.T) (*Scheduler, *actions.Pipeline, *testClock) {
	t.Parallel()
	store, err := sql.OpenSQLite(t.Context(), servers.MigratedSQLite(t, filepath.Join(t.TempDir(), "accounts.db"), sql.OpenSQLite))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	p, clock := actions.New(actions.Options{Store: store, Now: time.Now, Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute}), new(testClock)
	t.Cleanup(p.Close)
	s := NewScheduler(p, clock.now)
	t.Cleanup(s.Stop)
	return s, p, clock
}

func TestTheStartStepsRunFirstAndAgainAtEachStart(t *testing.T) {
	s, p, _ := newTestScheduler(t)
	var ran runs
	p.Every(time.Hour, "periodic", ran.task("periodic", succeed))
	p.AtStart("step", ran.task("step", succeed))
	for range 2 {
		if err := s.Start(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	ran.await(t, "step", "periodic")
	s.Stop()
	if err := s.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
	ran.await(t, "step", "periodic", "step", "periodic")
}

func TestNoTaskRunsUntilAFailedStartStepHasSucceeded(t *testing.T) {
	s, p, clock := newTestScheduler(t)
	var ran runs
	var mended atomic.Bool
	fault := errors.New("the store is down")
	p.AtStart("step", ran.task("step", func() error {
		if !mended.Load() {
			return fault
		}
		return nil
	}))
	p.Worker("worker", ran.task("worker", succeed))
	if err := s.Start(t.Context()); !errors.Is(err, fault) {
		t.Fatalf("got %v", err)
	}
	ran.await(t, "step")
	mended.Store(true)
	clock.advance(startRetryWait)
	ran.await(t, "step", "step", "worker")
}

func TestAFailedTaskRunsAgainSoonAndASlowOneHoldsUpNoOther(t *testing.T) {
	s, p, clock := newTestScheduler(t)
	var ran runs
	var slowRuns atomic.Int32
	p.Every(time.Second, "slow", func(ctx context.Context) error {
		slowRuns.Add(1)
		<-ctx.Done()
		return nil
	})
	p.Every(24*time.Hour, "failing", ran.task("failing", func() error { return errors.New("no") }))
	if err := s.Start(t.Context()); err != nil {
		t.Fatal(err)
	}
	ran.await(t, "failing")
	clock.advance(maxRetryWait)
	ran.await(t, "failing", "failing")
	if s.Stop(); slowRuns.Load() != 1 {
		t.Errorf("the slow task began %d times", slowRuns.Load())
	}
}

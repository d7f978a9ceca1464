package jobs_test

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/backend"
	h "accountserver/integrationtest/harness"
)

func TestUrgentJobsGoFirst(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		n := c.node("only")
		var runs journal
		kind := jobs.Handle(n.Runner, "mail", jobs.Policy{Parallel: 1}, func(_ context.Context, batch []job) error {
			runs.add(batch)
			return nil
		})
		n.enqueue(kind, slices.Repeat([]job{{Payload: "notice"}}, 20)...)
		c.advance(time.Second)
		n.enqueue(kind, job{Payload: "reset", Urgent: true})
		n.start()
		runs.await(t, "[reset"+strings.Repeat(" notice", 20)+"]")
	})
}

func TestOnlyTheFirstPendingJobOfALaneIsDue(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		n := c.node("only")
		n.enqueue(jobs.Handle[string](n.Runner, "work", jobs.Policy{}, nil), job{Payload: "a", Lane: "l"}, job{Payload: "b", Lane: "l"}, job{Payload: "c", Lane: "l"})
		rows := n.rows()
		wantDue := func(want int, change func(context.Context, backend.Jobs) error) {
			t.Helper()
			n.change(func(ctx context.Context, tx *actions.Tx) error { return change(ctx, tx.Jobs()) })
			due, err := n.pipeline.Read().Jobs().Due(t.Context(), "work", "only", backend.TimeOf(c.now()), 10)
			h.Check(t, err)
			h.Equal(t, "jobs that are due", len(due), 1)
			h.Equal(t, "the job that is due", due[0].ID, rows[want].ID)
		}
		setStatus := func(i int, status string) func(context.Context, backend.Jobs) error {
			return func(ctx context.Context, table backend.Jobs) error {
				rows[i].Status = status
				return table.Update(ctx, &rows[i])
			}
		}
		wantDue(0, setStatus(2, backend.JobPending))
		wantDue(1, setStatus(0, backend.JobFailed))
		wantDue(2, setStatus(1, backend.JobFailed))
		wantDue(0, setStatus(0, backend.JobPending))
		wantDue(0, setStatus(1, backend.JobPending))
		wantDue(1, func(ctx context.Context, table backend.Jobs) error {
			_, err := table.Delete(ctx, backend.JobFilter{ID: &rows[0].ID})
			return err
		})
	})
}

// counting counts how often the runner looks for jobs.
type (
	counting struct {
		backend.Store
		looks *atomic.Int64
	}
	countingTables struct {
		backend.Tables
		looks *atomic.Int64
	}
)

func (c counting) Read() backend.Tables { return countingTables{c.Store.Read(), c.looks} }

func (c countingTables) Jobs() backend.Jobs {
	c.looks.Add(1)
	return c.Tables.Jobs()
}

func TestAnIdleRunnerLeavesTheStoreAlone(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		var looks, ticks atomic.Int64
		c.wrap = func(store backend.Store) backend.Store { return counting{store, &looks} }
		n := c.node("only")
		n.enqueue(jobs.Handle[string](n.Runner, "work", jobs.Policy{}, nil), job{NotBefore: c.now().Add(time.Hour)})
		// The scheduler reads its clock as often as the runner does.
		n.pipeline.Every(time.Millisecond, "tick", func(context.Context) error {
			ticks.Add(1)
			return nil
		})
		began := time.Now()
		n.start()
		h.Eventually(t, func() error {
			if c.advance(time.Millisecond); ticks.Load() < 8 {
				return errDown
			}
			return nil
		})
		if allowed := 2 + int64(time.Since(began)/(10*time.Second)); looks.Load() > allowed {
			t.Errorf("it looked %d times, not %d", looks.Load(), allowed)
		}
	})
}

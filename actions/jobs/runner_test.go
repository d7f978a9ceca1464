package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/backend"
	h "accountserver/integrationtest/harness"
)

var errDown = errors.New("the server is down")

func TestTwoNodesGetPastUndeliverableJobs(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		var delivered journal
		send := func(_ context.Context, batch []job) error {
			if string(batch[0].Secret) != "the token" {
				return errDown
			}
			delivered.add(batch)
			return nil
		}
		first, second := c.node("first"), c.node("second")
		mail := jobs.Handle(first.Runner, "mail", jobs.Policy{Parallel: 2}, send)
		jobs.Handle(second.Runner, "mail", jobs.Policy{Parallel: 2}, send)
		first.enqueue(mail, append(slices.Repeat([]job{{Payload: "bounce"}}, 10), job{Payload: "reset", Secret: []byte("the token")})...)
		h.Lacks(t, fmt.Sprint(first.rows()), "the token")
		first.start()
		second.start()
		for attempt, wait := range []time.Duration{time.Second, 2 * time.Second, 4 * time.Second} {
			first.awaitRows(slices.Repeat([]string{fmt.Sprint("bounce pending ", attempt+1)}, 10)...)
			h.Equal(t, "back-off", first.rows()[0].RunAt.Std().Sub(c.now()), wait)
			c.advance(wait)
		}
		h.Equal(t, "deliveries", delivered.String(), "[reset]")
	})
}

func TestLanesAndBatches(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		n := c.node("only")
		var runs journal
		kind := jobs.Handle(n.Runner, "lanes", jobs.Policy{Batch: 2}, func(_ context.Context, batch []job) error {
			if batch[0].Lane == "other" {
				return nil
			}
			if runs.add(batch) == "ab" && batch[0].Attempts == 0 {
				return errDown
			}
			return nil
		})
		in := func(payload string) job { return job{Payload: payload, Lane: "lane"} }
		n.enqueue(kind, in("a"), in("b"), in("c"), job{Payload: "d", Lane: "lane", NotBefore: c.now().Add(time.Hour)}, job{Payload: "x", Lane: "other"})
		n.change(func(ctx context.Context, tx *actions.Tx) error {
			return tx.Jobs().Insert(ctx, &backend.Job{Kind: "lanes", Lane: "lane", Payload: "{unreadable}", Status: backend.JobPending, RunAt: 1})
		})
		n.enqueue(kind, in("e"))
		n.start()
		n.awaitRows("a pending 1", "b pending 0", "c pending 0", "d pending 0", "unreadable pending 0", "e pending 0")
		c.advance(time.Second)
		n.awaitRows("d pending 0", "unreadable pending 0", "e pending 0")
		c.advance(time.Hour)
		n.awaitRows("unreadable failed 1")
		h.Equal(t, "runs", runs.String(), "[ab ab c d e]")
	})
}

func TestOutcomes(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		n := c.node("only")
		kind := jobs.Handle(n.Runner, "outcomes", jobs.Policy{MaxAttempts: 2}, func(_ context.Context, batch []job) error {
			switch batch[0].Payload {
			case "later":
				return jobs.Later(time.Hour)
			case "throttled":
				return jobs.RetryAfter(errDown, time.Hour)
			case "panics":
				panic("a bug")
			}
			return jobs.Permanent(errDown)
		})
		var told journal
		kind.OnGiveUp = func(_ context.Context, tx *actions.Tx, j job, cause string) error {
			if j.Payload == "untold" {
				return errDown
			}
			tx.AfterCommit(func() { told.add([]job{j, {Payload: ": " + cause}}) })
			return nil
		}
		slow := jobs.Handle(n.Runner, "slow", jobs.Policy{Timeout: time.Millisecond, MaxAttempts: 1}, func(ctx context.Context, _ []job) error {
			<-ctx.Done()
			return ctx.Err()
		})
		n.enqueue(kind, job{Payload: "later"}, job{Payload: "throttled"}, job{Payload: "panics"}, job{Payload: "permanent"}, job{Payload: "untold"})
		n.enqueue(slow, job{Payload: "slow"})
		n.start()
		n.awaitRows("later pending 0", "throttled pending 1", "panics pending 1", "permanent failed 1", "untold pending 1", "slow failed 1")
		told.await(t, "[permanent: the server is down]")
		c.advance(time.Minute)
		n.awaitRows("later pending 0", "throttled pending 1", "panics failed 2", "permanent failed 1", "untold pending 2", "slow failed 1")
		told.await(t, "[permanent: the server is down panics: panic: a bug]")
		if later := n.rows()[0].RunAt.Std(); later.Before(c.now().Add(59 * time.Minute)) {
			t.Errorf("the job that asked for an hour runs at %s", later)
		}
	})
}

func TestLeasesOfADeadNode(t *testing.T) {
	eachStore(t, func(_ *testing.T, c *cluster) {
		n := c.node("restarted")
		jobs.Handle(n.Runner, "work", jobs.Policy{}, func(context.Context, []job) error { return nil })
		for _, holder := range []string{"dead", "restarted"} {
			n.change(func(ctx context.Context, tx *actions.Tx) error {
				return tx.Jobs().Insert(ctx, &backend.Job{
					Kind: "work", Payload: `"` + holder + `"`, Status: backend.JobPending, LeasedBy: holder, LeasedUntil: backend.TimeOf(tx.Now.Add(30 * time.Second)),
				})
			})
		}
		n.start()
		n.awaitRows("dead pending 0")
		c.advance(30 * time.Second)
		n.awaitRows()
	})
}

func TestStuckJobKeepsItsLeaseAndHoldsUpNoOtherKind(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		n := c.node("only")
		var runs journal
		stuck := jobs.Handle(n.Runner, "stuck", jobs.Policy{Parallel: 1, Timeout: time.Hour}, func(ctx context.Context, batch []job) error {
			runs.add(batch)
			<-ctx.Done()
			return ctx.Err()
		})
		quick := jobs.Handle(n.Runner, "quick", jobs.Policy{}, func(context.Context, []job) error { return nil })
		n.enqueue(stuck, job{Payload: "a"}, job{Payload: "b"})
		stop := n.start()
		runs.await(t, "[a]")
		n.enqueue(quick, job{Payload: "c"})
		n.awaitRows("a pending 0", "b pending 0")
		c.advance(20 * time.Second)
		h.Eventually(t, func() error {
			if left := n.rows()[0].LeasedUntil.Std().Sub(c.now()); left != 30*time.Second {
				return fmt.Errorf("the lease has %s left", left)
			}
			return nil
		})
		stop()
		n.awaitRows("a pending 0", "b pending 0")
		h.Equal(t, "the lease after a clean stop, and the runs", []string{n.rows()[0].LeasedBy, runs.String()}, []string{"", "[a]"})
	})
}

func TestCallsAndDeletedUsers(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		n := c.node("only")
		var runs journal
		release := make(chan struct{})
		var healed atomic.Bool
		run := func(_ context.Context, batch []job) error {
			if batch[0].Lane != "" && runs.add(batch) == "a" {
				select {
				case <-release:
				case <-t.Context().Done():
				}
				runs.add([]job{{Payload: "end"}})
			} else if batch[0].Payload == "fails" && !healed.Load() {
				return jobs.Permanent(errDown)
			}
			return nil
		}
		kind, cleanUp := jobs.Handle(n.Runner, "work", jobs.Policy{}, run), jobs.Handle(n.Runner, "clean", jobs.Policy{OutlivesUser: true}, run)
		n.start()
		n.enqueue(kind, job{Payload: "fails"})
		n.awaitRows("fails failed 1")
		h.Contains(t, n.call("job/list", `{"status":"failed"}`), `"last_error":"the server is down"`)
		h.Lacks(t, n.call("job/list", `{"kind":"clean"}`), "work")
		healed.Store(true)
		n.call("job/retry", fmt.Sprintf(`{"job_id":%d}`, n.rows()[0].ID))
		n.awaitRows()

		// The lane stays taken until the cancelled run has ended.
		n.enqueue(kind, job{Payload: "a", Lane: "lane"}, job{Payload: "b", Lane: "lane"})
		runs.await(t, "[a]")
		h.Contains(t, n.call("job/list", `{}`), `"running":true`)
		n.call("job/cancel", fmt.Sprintf(`{"job_id":%d}`, n.rows()[0].ID))
		n.enqueue(kind, job{Payload: "loose"})
		n.awaitRows("b pending 0")
		close(release)
		runs.await(t, "[a end b]")

		later := c.now().Add(time.Hour)
		n.enqueue(kind, job{Payload: "hers", UserID: "id", NotBefore: later}, job{Payload: "his", UserID: "other", NotBefore: later})
		n.enqueue(cleanUp, job{Payload: "clean", UserID: "id", NotBefore: later})
		n.change(func(ctx context.Context, tx *actions.Tx) error {
			account, err := tx.Create(ctx, &backend.Account{ID: "id", Name: "mira"})
			if err != nil {
				return err
			}
			return tx.Delete(ctx, account)
		})
		n.awaitRows("his pending 0", "clean pending 0")
	})
}

// call serves one of the runner's calls, which are all that this pipeline has.
func (n *node) call(path, body string) string {
	n.t.Helper()
	endpoints, _ := n.pipeline.Endpoints()
	i := slices.IndexFunc(endpoints, func(e *actions.Endpoint) bool { return e.Path == path })
	out, err := endpoints[i].ServeJSON(n.t.Context(), actions.Input{Caller: actions.System}, []byte(body))
	h.Check(n.t, err)
	return string(out.Body)
}

func TestOnlyTheLeaderWorks(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		var runs, ticks journal
		leader, follower := c.node("leader"), c.node("follower")
		kind := jobs.Handle(follower.Runner, "work", jobs.Policy{}, func(_ context.Context, batch []job) error {
			runs.add(batch)
			return nil
		})
		for name, n := range map[string]*node{"leader": leader, "follower": follower} {
			n.pipeline.Every(time.Hour, "tick", func(context.Context) error {
				ticks.add([]job{{Payload: name}})
				return nil
			})
		}
		leader.start()
		follower.enqueue(kind, job{Payload: "a"})
		ticks.await(t, "[leader]")
		c.advance(time.Hour)
		ticks.await(t, "[leader leader]")
		h.Equal(t, "runs on a follower", runs.String(), "[]")
		follower.start()
		runs.await(t, "[a]")
		ticks.await(t, "[leader leader follower]")
	})
}

func TestTwoLeadersRunNoJobTwice(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		var runs [60]atomic.Int32
		var lane journal
		var kind *jobs.Kind[string]
		nodes := []*node{c.node("first"), c.node("second")}
		for _, n := range nodes {
			// Nothing ends until both nodes have a job.
			kind = jobs.Handle(n.Runner, "work", jobs.Policy{Parallel: 2}, func(ctx context.Context, batch []job) error {
				n.working.Store(true)
				for ctx.Err() == nil && (!nodes[0].working.Load() || !nodes[1].working.Load()) {
					time.Sleep(time.Millisecond)
				}
				runs[batch[0].Secret[0]].Add(1)
				if batch[0].Lane != "" {
					lane.add(batch)
				}
				return nil
			})
		}
		all := make([]job, len(runs))
		for i := range all {
			if all[i].Secret = []byte{byte(i)}; i%10 == 0 {
				all[i].Payload, all[i].Lane = fmt.Sprint(i), "lane"
			}
		}
		nodes[0].enqueue(kind, all...)
		for _, n := range nodes {
			n.start()
		}
		nodes[0].awaitRows()
		for i := range runs {
			h.Equal(t, fmt.Sprint("runs of job ", i), runs[i].Load(), 1)
		}
		h.Equal(t, "the lane", lane.String(), "[0 10 20 30 40 50]")
	})
}

func TestRunStopsWhenItsRenewalHangs(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		n := c.node("only")
		var runs journal
		kind := jobs.Handle(n.Runner, "long", jobs.Policy{Timeout: time.Hour}, func(ctx context.Context, batch []job) error {
			runs.add(batch)
			// This holds the write lock, which the renewal needs.
			return n.pipeline.Housekeep(t.Context(), func(context.Context, *actions.Tx) error {
				<-ctx.Done()
				return errDown
			})
		})
		n.enqueue(kind, job{Payload: "a"})
		n.start()
		n.awaitRows("a pending 1")
		h.Equal(t, "runs", runs.String(), "[a]")
	})
}

// careless finds every job due, as a search that has gone out of date may, and
// refuses to search under the write lock.
type careless struct{ backend.Store }

func (c careless) Read() backend.Tables { return carelessTables{c.Store.Read()} }

func (c careless) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	return c.Store.Update(ctx, func(ctx context.Context, tx backend.Tx) error { return change(ctx, carelessTx{tx}) })
}

type (
	carelessTables struct{ backend.Tables }
	carelessTx     struct{ backend.Tx }
	carelessJobs   struct {
		backend.Jobs
		locked bool
	}
)

func (c carelessTables) Jobs() backend.Jobs { return carelessJobs{c.Tables.Jobs(), false} }
func (c carelessTx) Jobs() backend.Jobs     { return carelessJobs{c.Tx.Jobs(), true} }

func (c carelessJobs) Due(ctx context.Context, _, _ string, _ backend.Time, _ int) ([]backend.Job, error) {
	if c.locked {
		return nil, errors.New("the search holds up every write")
	}
	return c.List(ctx, backend.JobFilter{}, backend.Span{})
}

func TestTheSearchTakesNoLockAndIsNotTrusted(t *testing.T) {
	eachStore(t, func(t *testing.T, c *cluster) {
		c.wrap = func(store backend.Store) backend.Store { return careless{store} }
		n := c.node("only")
		var runs journal
		jobs.Handle(n.Runner, "work", jobs.Policy{}, func(_ context.Context, batch []job) error {
			runs.add(batch)
			return nil
		})
		later := backend.TimeOf(c.now().Add(time.Minute))
		for _, row := range []backend.Job{
			{Payload: `"early"`, Status: backend.JobPending, RunAt: later},
			{Payload: `"lost"`, Status: backend.JobFailed},
			{Payload: `"taken"`, Status: backend.JobPending, Lane: "lane", LeasedBy: "other", LeasedUntil: later},
			{Payload: `"behind"`, Status: backend.JobPending, Lane: "lane"},
			{Payload: `"due"`, Status: backend.JobPending},
		} {
			row.Kind = "work"
			n.change(func(ctx context.Context, tx *actions.Tx) error { return tx.Jobs().Insert(ctx, &row) })
		}
		stop := n.start()
		n.awaitRows("early pending 0", "lost failed 0", "taken pending 0", "behind pending 0")
		stop()
		h.Equal(t, "runs", runs.String(), "[due]")
	})
}

package cluster

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"accountserver/backend"
)

// leadership is one unbroken time for which this node leads.
type leadership struct {
	tenure *backend.Tenure
	// renewed is the last commit of an elected leader, and nil on any other.
	renewed atomic.Pointer[time.Time]
	// deposed says that the operator has promoted another node.
	deposed atomic.Bool

	// started gets the result of the first try at the start steps.
	started chan error
	// restarts asks for the tasks of a new pipeline. What it carries is closed once they run.
	restarts chan chan struct{}
	// pauses carries a function to call while the tasks are stopped.
	pauses     chan func()
	stopTasks  context.CancelFunc
	tasksEnded chan struct{}
}

// beginToLead is the one way into the lead. The tasks run beside the caller, so that
// a slow one cannot keep an elected leader from renewing its lease. claimed is zero
// for a leader that was not elected.
func (n *Node) beginToLead(tenure *backend.Tenure, claimed time.Time) *leadership {
	ctx, stop := context.WithCancel(context.Background())
	l := &leadership{
		tenure: tenure, started: make(chan error, 1), restarts: make(chan chan struct{}, 1), pauses: make(chan func()),
		stopTasks: stop, tasksEnded: make(chan struct{}),
	}
	n.links.Load().stopWorkers()
	if caches := n.pipeline.Invalidations(); claimed.IsZero() {
		caches.TrustUntil(time.Time{})
	} else {
		// Once the lease may have passed, another leader may be writing.
		tenure.Renewed = func(at time.Time) {
			l.renewed.Store(&at)
			caches.TrustUntil(at.Add(LeaseTime))
		}
		tenure.Renewed(claimed)
	}
	n.seeTerm(tenure.Term)
	n.leadership.Store(l)
	n.options.Database.SetTenure(tenure)
	n.pipeline.RefuseWrites(nil)
	if !n.Leading() {
		n.setFollower(nil)
	}
	n.connect()

	earlier := n.tasksEnded
	n.tasksEnded = l.tasksEnded
	go func() {
		defer close(l.tasksEnded)
		<-earlier
		n.runTasks(ctx, l, !claimed.IsZero())
	}()
	return l
}

func (l *leadership) awaitStart(ctx context.Context) error {
	select {
	case err := <-l.started:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// isSure reports whether no other node can have taken the lead, as far as this one
// can know. It takes a nil receiver, for a node that does not lead.
func (l *leadership) isSure() bool {
	if l == nil || l.deposed.Load() {
		return false
	}
	renewed := l.renewed.Load()
	return renewed == nil || time.Since(*renewed) < LeaseTime
}

func (n *Node) seeTerm(term int64) {
	if before := n.term.Load(); term != 0 && term != before {
		if n.term.Store(term); before != 0 {
			n.metrics.leaderChanges.Inc()
		}
	}
}

// watchDatabase returns the step by which a leader learns what others have done to
// its database: written to it, put it back to an older state, or promoted another node.
func (n *Node) watchDatabase(l *leadership) func(context.Context) error {
	database := n.options.Database
	return func(ctx context.Context) error {
		err := database.CheckHistory(ctx)
		if losses := database.History().Losses; losses != n.losses {
			n.losses, n.lostAt = losses, time.Now()
			n.log.Error("the database has gone back in time and lost writes, so a new epoch has begun", "revision", database.History().Last.String())
		}
		if time.Since(n.lostAt) < restoreTime || errors.Is(err, backend.ErrWentBack) {
			n.pipeline.DropCaches()
		}
		if err == nil {
			err = n.pipeline.Refresh(ctx)
		}
		if err != nil || l.tenure.Holder != "" || l.deposed.Load() {
			return err
		}
		lease, err := database.Lease(ctx)
		if err == nil && !l.tenure.Holds(lease) {
			l.deposed.Store(true)
			l.stopTasks()
			n.log.Error("another node has taken the lead, so this one takes no more writes: give it a replication.leader_url")
		}
		return err
	}
}

func (n *Node) expect(revision backend.Revision) {
	if revision.Epoch != "" {
		n.options.Database.Expect(revision)
	}
}

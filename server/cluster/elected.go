package cluster

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"accountserver/backend"
)

const (
	// taskStopTime is how long a leader that hands over waits for its tasks to store
	// their results. A job whose result comes later runs again.
	taskStopTime = 300 * time.Millisecond
	// handOverTimeout bounds the wait of a node that stops for its database.
	handOverTimeout = 2 * time.Second
)

// election runs a node's elector, and changes the node's role as that decides.
type election struct {
	node    *Node
	elector elector
	// woken asks for a step at once, and stepDowns for a step down.
	woken, stepDowns chan struct{}
	// leaving is set when the node begins to stop. left is closed once it does not lead.
	leaving atomic.Bool
	left    chan struct{}
	stop    context.CancelFunc
	stopped sync.WaitGroup
	// followed is the term and the holder that the node's links were made for.
	followed backend.Lease
}

// joinElection makes the node a follower, and then a candidate. If the lease is free,
// it returns as the leader, with the start steps done.
func (n *Node) joinElection(ctx context.Context) error {
	running, stop := context.WithCancel(context.Background())
	e := &election{node: n, woken: make(chan struct{}, 1), stepDowns: make(chan struct{}, 1), left: make(chan struct{}), stop: stop}
	e.elector = elector{url: n.topology.URL, now: time.Now, database: n.options.Database, roles: e}
	n.election.Store(e)
	if err := n.state.remove(); err != nil {
		return err
	}
	n.follow(n.memory.read())
	e.connectFollower()

	// The elector takes the lock for each change of role.
	n.roleChange.Unlock()
	defer n.roleChange.Lock()
	// The loop repeats a step that fails, and logs it.
	_, _ = e.elector.step(ctx)
	first := n.leadership.Load()
	e.stopped.Go(func() { e.run(running) })
	if first == nil {
		return nil
	}
	return first.awaitStart(ctx)
}

func (e *election) run(ctx context.Context) {
	tellLeft := sync.OnceFunc(func() { close(e.left) })
	for failing := false; ctx.Err() == nil; {
		began := time.Now()
		e.elector.leaving = e.leaving.Load()
		wait, err := e.elector.step(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			e.node.log.Error("the lease cannot be read or renewed", "error", err)
		}
		failing = err != nil
		e.node.connectMembers()
		select {
		case <-time.After(wait - time.Since(began)):
		case <-e.woken:
		case <-e.stepDowns:
			if e.stepDown(ctx); e.leaving.Load() {
				tellLeft()
			}
		case <-ctx.Done():
		}
	}
}

func (e *election) stepDown(ctx context.Context) {
	if l := e.node.leadership.Load(); l != nil {
		l.stopTasks()
		select {
		case <-l.tasksEnded:
		case <-time.After(taskStopTime):
		}
	}
	if err := e.elector.stepDown(ctx); err != nil {
		e.node.log.Warn("the lease was not given up, so the next leader waits for it to pass", "error", err)
	}
}

// close ends the election here, and gives the lease up if the node still has it.
func (e *election) close() {
	if e == nil {
		return
	}
	e.stop()
	e.stopped.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), handOverTimeout)
	defer cancel()
	e.stepDown(ctx)
}

// Leave is the first step of a stop. An elected leader hands the lead over if there
// is a node to take it, and passes on the requests that it still has.
func (n *Node) Leave() {
	e := n.election.Load()
	if e == nil || e.leaving.Swap(true) || !n.Leading() || !n.members.hasCandidate() {
		return
	}
	wake(e.stepDowns)
	select {
	case <-e.left:
	case <-time.After(handOverTimeout):
	}
}

func (e *election) lead(term int64, claimed time.Time) {
	n := e.node
	n.roleChange.Lock()
	defer n.roleChange.Unlock()
	// A leader that did not hand over will answer nothing that waits for it.
	n.links.Load().abandonLeader(e.followed.Holder != "")
	n.links.Load().stopWorkers()
	n.members.inherit(n.lastReport.Swap(nil))
	// The database is the same, so the epoch goes on, unless it has lost writes.
	n.expect(n.Follower().memory().Revision)
	n.beginToLead(&backend.Tenure{Term: term, Holder: n.topology.URL}, claimed)
	e.followed = backend.Lease{}
	n.log.Info("leading", "term", term)
}

func (e *election) followHolder(lease backend.Lease, lapsed bool) {
	n := e.node
	n.roleChange.Lock()
	defer n.roleChange.Unlock()
	lease.Stamp = 0
	if n.Leading() {
		n.log.Warn("no longer leading", "term", n.term.Load())
		n.follow(n.currentMemory())
	} else if lease == e.followed {
		return
	}
	n.links.Load().abandonLeader(lapsed && e.followed.Holder != "")
	e.followed = lease
	n.seeTerm(lease.Term)
	e.connectFollower()
	switch lease.Holder {
	case "":
	case n.topology.URL:
		n.log.Warn("the lease is held under this node's replication.url, by its last run or by another node: waiting for it to pass")
	default:
		n.log.Info("following", "leader", lease.Holder, "term", lease.Term)
	}
}

func (e *election) connectFollower() {
	n := e.node
	if n.Follower().Detached() {
		ctx, cancel := context.WithTimeout(context.Background(), leasePollInterval)
		defer cancel()
		// The follower's own timer polls again, and logs a failure.
		_ = n.Follower().PollStore(ctx)
	}
	if n.leaderURL = e.followed.Holder; n.leaderURL == n.topology.URL {
		n.leaderURL = ""
	}
	n.connect()
}

func (e *election) holderIsBusy(term int64) bool {
	last := e.node.lastReport.Load()
	return last != nil && last.Status.Term == term && last.InLongWrite && time.Since(last.heard) < 3*heartbeatInterval
}

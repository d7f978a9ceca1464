package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"accountserver"
	"accountserver/backend"
)

const promotionTimeout = 30 * time.Second

var errFollowing = fmt.Errorf("%w: %w", accountserver.CodeUnavailable.Errorf("this node is a follower, and does not write"), backend.ErrNotLeader)

// TakeRole makes the node what the topology says, and links it to the others.
// Calls that are on their way to an earlier leader go on.
func (n *Node) TakeRole(ctx context.Context, topology Topology) error {
	n.roleChange.Lock()
	defer n.roleChange.Unlock()
	first, before := n.stopSaving == nil, n.topology
	if !first && (topology.Election != before.Election || topology.Election && topology.URL != before.URL) {
		return errors.New("a change of replication.election, or of replication.url under it, needs a restart")
	}
	n.topology = topology
	if first {
		n.startSaving()
	}
	switch {
	case topology.Election && first:
		return n.joinElection(ctx)
	case topology.Election:
		n.connect()
		return nil
	case topology.LeaderURL != "":
		return n.becomeFollower(ctx)
	}
	return n.becomeLeader(ctx)
}

func (n *Node) becomeFollower(ctx context.Context) error {
	if !n.state.exists() {
		if err := n.state.write(""); err != nil {
			return err
		}
	}
	if l := n.leadership.Load(); l != nil {
		l.stopTasks()
		<-l.tasksEnded
	}
	if n.Leading() {
		n.follow(n.rememberedLeader())
	}
	ctx, cancel := context.WithTimeout(ctx, promotionTimeout)
	defer cancel()
	if err := n.Follower().PollStore(ctx); err != nil {
		n.log.Warn("the store does not answer, so reads go to the leader", "error", err)
	}
	n.leaderURL = n.topology.LeaderURL
	n.connect()
	n.log.Info("following", "leader", n.leaderURL)
	return nil
}

// rememberedLeader is what a follower of a configured leader knew when it stopped.
func (n *Node) rememberedLeader() memory {
	epoch := n.state.read()
	if remembered := n.memory.read(); remembered.Revision.Epoch == epoch {
		return remembered
	}
	return memory{Revision: backend.Revision{Epoch: epoch}}
}

// follow is the one way out of the lead.
func (n *Node) follow(remembered memory) {
	n.pipeline.RefuseWrites(errFollowing)
	n.options.Database.SetTenure(backend.NoTenure)
	if l := n.leadership.Swap(nil); l != nil {
		l.stopTasks()
	}
	n.setFollower(newFollower(followerOptions{
		pipeline: n.pipeline, now: n.options.Now, log: n.log, directory: n.options.Directory, elected: n.election.Load() != nil,
		hasHadLeader: n.options.HasHadLeader, remembered: remembered,
	}))
}

// becomeLeader makes a leader of a node that the operator has chosen, at a start and
// at a promotion.
func (n *Node) becomeLeader(ctx context.Context) error {
	if n.leadership.Load() != nil {
		n.connect()
		return nil
	}
	if n.Leading() && !n.state.exists() {
		remembered := n.memory.read()
		n.ledIn.Store(remembered.LedIn)
		n.expect(remembered.Revision)
		term, err := n.adoptTerm(ctx, remembered.LedIn)
		if err != nil {
			return err
		}
		n.ledIn.Store(term + 1)
		return n.beginToLead(&backend.Tenure{Term: term}, time.Time{}).awaitStart(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, promotionTimeout)
	defer cancel()
	term, err := n.promote(ctx)
	if err != nil {
		return err
	}
	n.ledIn.Store(term + 1)
	l := n.beginToLead(&backend.Tenure{Term: term}, time.Time{})
	n.log.Info("leading, in a new epoch")
	if err := n.state.remove(); err != nil {
		n.log.Error("the next start will begin another epoch", "error", err)
	}
	return l.awaitStart(ctx)
}

// adoptTerm goes on in the database's term, unless that is an elected leader's. It refuses
// a node that another has been promoted over.
func (n *Node) adoptTerm(ctx context.Context, ledIn int64) (int64, error) {
	lease, err := n.options.Database.Lease(ctx)
	if err == nil && ledIn != 0 && lease.Holder == "" && lease.Term >= ledIn {
		return 0, fmt.Errorf("another node was promoted after this one led: set replication.leader_url, or remove %s if that node has stopped", n.memory)
	}
	if err != nil || lease.Holder == "" {
		return lease.Term, err
	}
	return n.nextTerm(ctx)
}

// nextTerm keeps the leader before this one from committing.
func (n *Node) nextTerm(ctx context.Context) (term int64, err error) {
	err = n.options.Database.ChangeLease(ctx, func(lease *backend.Lease) {
		term = lease.Term + 1
		lease.Term, lease.Holder = term, ""
	})
	return term, err
}

// promote starts a new term, and a new epoch, since this node's store may lack the
// last writes of the leader before it. If that fails, the node stays as it was.
func (n *Node) promote(ctx context.Context) (term int64, err error) {
	if err := n.options.MayLead(ctx); err != nil {
		return 0, err
	}
	if term, err = n.nextTerm(ctx); err == nil {
		n.options.Database.SetTenure(&backend.Tenure{Term: term})
		err = n.pipeline.StartEpoch(ctx, "host/promote")
	}
	if err != nil {
		n.options.Database.SetTenure(backend.NoTenure)
		return 0, fmt.Errorf("this node cannot lead, as its store takes no write: %w", err)
	}
	return term, nil
}

func (n *Node) setFollower(f *Follower) {
	if f != nil {
		n.hasFollowed.Store(true)
	}
	if before := n.follower.Swap(f); before != nil {
		before.retire()
	}
	n.pipeline.Invalidations().Suspend(f != nil && f.Behind())
	n.pipeline.DropCaches()
}

package cluster

import (
	"context"
	"errors"
	"time"

	"accountserver/backend"
)

const (
	// holdTime is how long a call waits for a new leader. An election takes less.
	holdTime         = 5 * time.Second
	holdPollInterval = 50 * time.Millisecond
	maxHeld          = 1024
)

// Hold follows a call that has failed. If that was for want of a leader and one may
// soon be elected, it waits and repeats the call. It repeats a call that may have been
// carried out only if that is idempotent: a read, or a write with an idempotency key.
func (n *Node) Hold(ctx context.Context, failure error, idempotent bool, repeat func() error) error {
	mayRepeat := func(err error) bool {
		return errors.Is(err, backend.ErrNotLeader) || errors.Is(err, errNoLeader) && (idempotent || !errors.Is(err, errInDoubt))
	}
	if n == nil || n.election.Load() == nil || !mayRepeat(failure) {
		return failure
	}
	defer n.held.Add(-1)
	if n.held.Add(1) > maxHeld {
		return failure
	}
	n.metrics.held.Inc()
	for deadline := time.Now().Add(holdTime); time.Now().Before(deadline); {
		select {
		case <-time.After(holdPollInterval):
		case <-ctx.Done():
			return failure
		}
		if !n.hasLeader() {
			continue
		}
		err := repeat()
		if !mayRepeat(err) {
			return err
		}
		// "Nothing was changed" must not replace "may have made the change".
		if !errors.Is(failure, errInDoubt) {
			failure = err
		}
	}
	return failure
}

// hasLeader reports whether this node leads, or reaches the node that does.
func (n *Node) hasLeader() bool {
	if n.Leading() {
		return n.leadership.Load().isSure()
	}
	leader := n.links.Load().leader
	return leader != nil && leader.reachable.Load()
}

// Ready returns an error while this node refuses every caller: its store lacks
// writes of which it knows nothing more, and the leader does not answer.
func (n *Node) Ready() error {
	if f := n.Follower(); f != nil && f.lagging.Load() && f.Stale() && !n.hasLeader() {
		return errors.New("the store lacks writes of the leader, which cannot be reached")
	}
	return nil
}

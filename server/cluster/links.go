package cluster

import (
	"context"
	"sync"
	"time"
)

const (
	// refreshInterval bounds how long a write by another process goes unseen.
	refreshInterval = 500 * time.Millisecond
	// catchUpInterval is how often a follower polls a store that is behind.
	catchUpInterval = 50 * time.Millisecond
)

// links is one topology at work: the connections and the goroutines of a role. A
// follower has a leader, and a leader has peers.
type links struct {
	ownURL string
	// leader is nil on a follower while none is elected.
	leader  *leaderLink
	peers   []*peerLink
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// connect replaces the links with those of the node's present role.
func (n *Node) connect() {
	topology, before := n.topology, n.links.Load()
	before.stopWorkers()
	before.closeConnections()
	n.metrics.forgetPeers()

	ctx, stop := context.WithCancel(context.Background())
	next := &links{ownURL: topology.URL, stop: stop}
	if f := n.Follower(); f != nil {
		if n.leaderURL != "" {
			next.leader = newLeaderLink(newLink(n.leaderURL, n.pipeline.Keyring, topology.TLS))
			next.workers.Go(func() { n.watchLeader(ctx, next.leader, f) })
			next.workers.Go(func() { n.keepSendingDeferred(ctx, next.leader) })
			next.workers.Go(func() { n.repeat(ctx, heartbeatInterval, "report", n.exchangeReports(next.leader, f, topology.URL)) })
		}
		next.workers.Go(func() { n.repeat(ctx, refreshInterval, "refresh", f.tick) })
		next.workers.Go(func() { n.repeat(ctx, refreshInterval, "watch for a freeze", n.trustCachesBriefly) })
		next.workers.Go(func() { n.repeat(ctx, catchUpInterval, "catch up", n.catchUp(f)) })
	} else {
		for _, url := range n.members.peers(topology) {
			peer := &peerLink{link: newLink(url, n.pipeline.Keyring, topology.TLS), metrics: n.metrics.forPeer(url), woken: make(chan struct{}, 1)}
			next.peers = append(next.peers, peer)
			next.workers.Go(func() { n.keepNotifying(ctx, peer) })
		}
		if n.hasFollowed.Load() || n.deferred.length() > 0 {
			next.workers.Go(func() { n.repeat(ctx, heartbeatInterval, "make deferred writes", n.runQueuedDeferred) })
		}
		watch := n.watchDatabase(n.leadership.Load())
		next.workers.Go(func() { n.repeat(ctx, refreshInterval, "refresh", watch) })
	}
	n.links.Store(next)
}

// trustCachesBriefly keeps a follower that was frozen from answering out of its caches
// before it has found what it missed.
func (n *Node) trustCachesBriefly(context.Context) error {
	n.pipeline.Invalidations().TrustUntil(time.Now().Add(maxSilence))
	return nil
}

// abandonLeader ends the calls that wait for the leader, if it is gone.
func (l *links) abandonLeader(gone bool) {
	if gone && l.leader != nil {
		l.stop()
		l.leader.breaker.Load().trip()
	}
}

func (l *links) stopWorkers() {
	l.stop()
	l.workers.Wait()
}

func (l *links) closeConnections() {
	if l.leader != nil {
		l.leader.transport.CloseIdleConnections()
	}
	for _, peer := range l.peers {
		peer.transport.CloseIdleConnections()
	}
}

// catchUp returns the step that polls a store which is behind, and keeps the
// epoch of a configured leader on disk.
func (n *Node) catchUp(f *Follower) func(context.Context) error {
	saved := n.state.read()
	return func(ctx context.Context) error {
		if f.Behind() {
			if err := f.PollStore(ctx); err != nil {
				return err
			}
		}
		if epoch := f.Status().Epoch; epoch != saved && n.election.Load() == nil {
			if err := n.state.write(epoch); err != nil {
				return err
			}
			saved = epoch
		}
		return nil
	}
}

// repeat runs step now and then at intervals, until ctx ends. Of a run of
// failures it logs the first.
func (n *Node) repeat(ctx context.Context, interval time.Duration, name string, step func(context.Context) error) {
	for ticks, failing := time.Tick(interval), false; ; {
		err := step(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			n.log.Error("a background task failed", "task", name, "error", err)
		}
		failing = err != nil
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

func (n *Node) logReach(role, url string, err error) {
	if err != nil {
		n.log.Warn("a node cannot be reached", role, url, "error", err)
	} else {
		n.log.Info("a node is reached", role, url)
	}
}

// wake never blocks: one signal that waits is as good as many.
func wake(woken chan<- struct{}) {
	select {
	case woken <- struct{}{}:
	default:
	}
}

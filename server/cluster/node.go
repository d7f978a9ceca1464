// Package cluster is everything that a node does because there may be others.
//
// One node, the leader, makes every write and runs the background work. The
// others, the followers, answer reads from their own store and forward the rest.
// Copying the data is the database's job. This package only keeps each node from
// answering out of a cache or a store that is too old:
//
//   - Node holds the role, and changes it.
//   - The leader sends its peers a notice of each write (notices.go).
//   - Follower takes those notices, and knows how far its store is behind.
//   - Scheduler runs what only a leader does.
//   - peers.go declares the calls between nodes, which are signed (proof.go).
package cluster

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver"
	"accountserver/actions"
)

const promotionTimeout = 30 * time.Second

var errFollowing = accountserver.CodeUnavailable.Errorf("this node is a follower, and does not write")

// Options is what a Node is made from.
type Options struct {
	Pipeline *actions.Pipeline
	// Now is the clock. Only the time between its readings is used.
	Now     func() time.Time
	Metrics prometheus.Registerer
	// DataDir is where a follower remembers its leader across a restart.
	DataDir string
	// Following says that the node starts as a follower.
	Following bool
	// Directory says that accounts are kept in LDAP, which has no revision.
	Directory bool
	// CacheAge bounds how long a verified ticket is remembered.
	CacheAge time.Duration
	// HasHadLeader reports whether a leader has ever written to the database.
	HasHadLeader func(context.Context) (bool, error)
	// MayLead returns an error if this node must not write to its database.
	MayLead func(context.Context) error
}

// Topology is the other nodes, as this one is configured to see them.
type Topology struct {
	// LeaderURL is "" on the leader.
	LeaderURL string
	Peers     []string
	TLS       *tls.Config
}

// Node is this process's part in the cluster. It leads exactly while it has no
// Follower, and the pipeline takes writes exactly while it leads. A new Node starts
// no goroutine, so a command on the host can use one just to know the role.
type Node struct {
	options    Options
	pipeline   *actions.Pipeline
	log        *slog.Logger
	metrics    *metrics
	scheduler  *Scheduler
	state      stateFile
	deferred   deferredQueue
	watermark  lastWatermark
	challenges challenges
	tickets    *ticketCallers

	// roleChange keeps TakeRole and Close apart.
	roleChange sync.Mutex
	follower   atomic.Pointer[Follower]
	links      atomic.Pointer[links]
}

// New returns a node that has no link to any other yet.
func New(options Options) *Node {
	p := options.Pipeline
	n := &Node{
		options: options, pipeline: p, log: p.Log, scheduler: NewScheduler(p, options.Now), state: stateFileIn(options.DataDir),
		deferred: deferredQueue{woken: make(chan struct{}, 1)}, challenges: challenges{now: options.Now},
	}
	n.metrics = newMetrics(options.Metrics, n)
	if options.Directory {
		n.tickets = newTicketCallers(p, options.CacheAge)
	}
	n.links.Store(&links{stop: func() {}})
	p.OnCommit(n.announce)
	p.DivertDeferredWrites(n.queueDeferred)
	if options.Following {
		n.follow()
	}
	return n
}

// Follower returns the node's state as a follower, or nil if it leads. A nil Node
// stands for a server that has no other nodes, and leads.
func (n *Node) Follower() *Follower {
	if n == nil {
		return nil
	}
	return n.follower.Load()
}

// Leading reports whether this node takes the writes.
func (n *Node) Leading() bool { return n.Follower() == nil }

// TakeRole makes the node what the topology says, and links it to the others.
// Calls that are on their way to an earlier leader go on.
func (n *Node) TakeRole(ctx context.Context, topology Topology) error {
	n.roleChange.Lock()
	defer n.roleChange.Unlock()
	if topology.LeaderURL != "" {
		return n.becomeFollower(ctx, topology)
	}
	return n.becomeLeader(ctx, topology)
}

func (n *Node) becomeFollower(ctx context.Context, topology Topology) error {
	if !n.state.exists() {
		if err := n.state.write(""); err != nil {
			return err
		}
	}
	if n.Leading() {
		n.follow()
	}
	n.scheduler.Stop()
	ctx, cancel := context.WithTimeout(ctx, promotionTimeout)
	defer cancel()
	if err := n.Follower().PollStore(ctx); err != nil {
		n.log.Warn("the store does not answer, so reads go to the leader", "error", err)
	}
	n.connect(topology)
	n.log.Info("following", "leader", topology.LeaderURL)
	return nil
}

func (n *Node) follow() {
	n.pipeline.RefuseWrites(errFollowing)
	n.setFollower(newFollower(followerOptions{
		pipeline: n.pipeline, now: n.options.Now, directory: n.options.Directory,
		hasHadLeader: n.options.HasHadLeader, leaderEpoch: n.state.read(),
	}))
}

// becomeLeader is the one way into the lead, at a start and at a promotion.
func (n *Node) becomeLeader(ctx context.Context, topology Topology) error {
	promoted := !n.Leading() || n.state.exists()
	if promoted {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, promotionTimeout)
		defer cancel()
		if err := n.promote(ctx); err != nil {
			return err
		}
	}
	n.connect(topology)
	if promoted {
		n.log.Info("leading, in a new epoch")
		if err := n.state.remove(); err != nil {
			n.log.Error("the next start will begin another epoch", "error", err)
		}
	}
	return n.scheduler.Start(ctx)
}

// promote starts a new epoch, since this node's store may lack the last writes of
// the leader before it. If that fails, nothing has changed.
func (n *Node) promote(ctx context.Context) error {
	if err := n.options.MayLead(ctx); err != nil {
		return err
	}
	if err := n.pipeline.StartEpoch(ctx, "host/promote"); err != nil {
		return fmt.Errorf("this node cannot lead, as its store takes no write: %w", err)
	}
	n.pipeline.RefuseWrites(nil)
	n.setFollower(nil)
	return nil
}

func (n *Node) setFollower(f *Follower) {
	if before := n.follower.Swap(f); before != nil {
		before.retire()
	}
	n.pipeline.DropCaches()
	n.pipeline.Invalidations().Suspend(false)
}

// Close stops the background work, gives the queued deferred writes a last chance,
// and ends the links. It may be called again.
func (n *Node) Close() {
	n.roleChange.Lock()
	defer n.roleChange.Unlock()
	n.scheduler.Stop()
	current := n.links.Load()
	current.stopWorkers()
	defer n.links.Store(&links{stop: func() {}})
	if current.leader != nil {
		ctx, cancel := context.WithTimeout(context.Background(), peerTimeout)
		defer cancel()
		n.sendDeferred(ctx, current.leader)
	}
	if left := n.deferred.length(); left > 0 {
		n.log.Warn("deferred writes were lost: the leader could not be reached", "count", left)
	}
	current.closeConnections()
	n.tickets.close()
}

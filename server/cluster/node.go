// Package cluster is everything that a node does because there may be others.
//
// One node, the leader, makes every write and runs the background work. The
// others, the followers, answer reads from their own store and forward the rest.
// Copying the data is the database's job. This package only keeps each node from
// answering out of a cache or a store that is too old:
//
//   - Node holds the role. The operator chooses it (role.go), or an election on the
//     database's lease does (election.go).
//   - The leader sends its peers a notice of each write (notices.go).
//   - Follower takes those notices, and knows how far its store is behind.
//   - Scheduler runs what only a leader does.
//   - peers.go declares the calls between nodes, which are signed (proof.go).
package cluster

import (
	"context"
	"crypto/tls"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions"
	"accountserver/backend"
)

// Options is what a Node is made from.
type Options struct {
	Pipeline *actions.Pipeline
	// Database is the SQL database, under whatever else the pipeline's store has.
	Database backend.Leased
	// Now is the clock. Only the time between its readings is used.
	Now     func() time.Time
	Metrics prometheus.Registerer
	// DataDir is where the node keeps what it must remember across a restart.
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
	// Election says that the lease decides who leads.
	Election bool
	// URL is where the others reach this node. Without an election it is only shown.
	URL string
	// LeaderURL is "" on the leader, and under an election.
	LeaderURL string
	Peers     []string
	TLS       *tls.Config
}

// Node is this process's part in the cluster. It leads exactly while it has no
// Follower, and the pipeline takes writes exactly while it leads. A new Node starts
// no goroutine, so a command on the host can use one just to know the role.
type Node struct {
	options   Options
	pipeline  *actions.Pipeline
	log       *slog.Logger
	metrics   *metrics
	scheduler *Scheduler
	state     stateFile
	memory    memoryFile
	members   members
	deferred  deferredQueue
	// hasFollowed says that a call may have queued a deferred write, or be about to.
	hasFollowed atomic.Bool
	watermark   lastWatermark
	challenges  challenges
	// tickets is nil where accounts are kept in SQL.
	tickets atomic.Pointer[ticketCallers]

	follower atomic.Pointer[Follower]
	// leadership is nil on a follower, and before TakeRole.
	leadership atomic.Pointer[leadership]
	// election is nil where the operator chooses the leader.
	election   atomic.Pointer[election]
	links      atomic.Pointer[links]
	lastReport atomic.Pointer[heardReport]
	term, held atomic.Int64
	// ledIn is what memory.LedIn is saved from.
	ledIn atomic.Int64

	// losses and lostAt belong to watchDatabase.
	losses int
	lostAt time.Time

	// roleChange keeps changes of the role and the links apart, and guards what follows.
	roleChange sync.Mutex
	topology   Topology
	// leaderURL is whom a follower calls, or "" while there is no leader.
	leaderURL string
	// tasksEnded is closed once the tasks of the last leadership have returned.
	tasksEnded chan struct{}
	// stopSaving is nil before TakeRole.
	stopSaving func()
}

// New returns a node that has no link to any other yet.
func New(options Options) *Node {
	p := options.Pipeline
	n := &Node{
		options: options, pipeline: p, log: p.Log, scheduler: NewScheduler(p, options.Now), state: stateFileIn(options.DataDir),
		deferred: deferredQueue{woken: make(chan struct{}, 1)}, challenges: challenges{now: options.Now},
		memory: memoryFile(filepath.Join(options.DataDir, "last.revision")), tasksEnded: make(chan struct{}),
	}
	close(n.tasksEnded)
	n.Register(p)
	n.metrics = newMetrics(options.Metrics, n)
	if options.Directory {
		n.tickets.Store(newTicketCallers(p, options.CacheAge))
	}
	n.links.Store(&links{stop: func() {}})
	if options.Following {
		n.follow(n.rememberedLeader())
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

// stopTasks waits for the tasks of the last leadership to return.
func (n *Node) stopTasks() {
	n.roleChange.Lock()
	ended := n.tasksEnded
	if l := n.leadership.Load(); l != nil {
		l.stopTasks()
	}
	n.roleChange.Unlock()
	<-ended
}

// Close stops the background work, gives up the lease, gives the queued deferred
// writes a last chance, and ends the links. It may be called again.
func (n *Node) Close() {
	// Jobs store their results while this node still leads. It may win the lease
	// until the election has ended, so it stops them again after that.
	n.stopTasks()
	n.pipeline.AwaitDeferredWrites(context.Background())
	n.election.Load().close()
	n.stopTasks()
	n.roleChange.Lock()
	defer n.roleChange.Unlock()
	current := n.links.Load()
	current.stopWorkers()
	defer n.links.Store(&links{stop: func() {}})
	if current.leader != nil {
		ctx, cancel := context.WithTimeout(context.Background(), peerTimeout)
		defer cancel()
		n.sendDeferred(ctx, current.leader)
	}
	if n.stopSaving != nil {
		n.stopSaving()
	}
	current.closeConnections()
	n.tickets.Load().close()
}

package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"accountserver/actions"
)

// Topology is the other nodes, as this one is configured to see them.
type Topology struct {
	// LeaderURL is "" on the leader.
	LeaderURL string
	Peers     []string
	TLS       *tls.Config
}

// Cluster is this node's links to the others. As the leader it tells its peers
// of each write; as a follower it watches the leader, and brings it errands.
type Cluster struct {
	pipeline *actions.Pipeline
	log      *slog.Logger
	metrics  *clusterMetrics
	errands  errandQueue
	links    atomic.Pointer[links]
}

// links is one topology at work.
type links struct {
	leader  *leaderLink
	peers   []*peerLink
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// NewCluster returns a cluster with no other node yet.
func NewCluster(p *actions.Pipeline, metrics *Metrics) *Cluster {
	c := &Cluster{pipeline: p, log: p.Log, errands: errandQueue{woken: make(chan struct{}, 1)}}
	c.metrics = newClusterMetrics(metrics, c)
	c.links.Store(&links{stop: func() {}})
	p.OnCommit(func(commit actions.Commit) {
		for _, peer := range c.links.Load().peers {
			peer.add(commit)
		}
	})
	p.OnErrand(c.takeErrand)
	return c
}

// Connect replaces the topology. Calls that are on their way to a leader go on.
// It must not run at the same time as itself, or Close.
func (c *Cluster) Connect(topology Topology) {
	ctx, stop := context.WithCancel(context.Background())
	next := &links{stop: stop}
	connect := func(url string) *link { return newLink(url, c.pipeline.Keyring, topology.TLS) }
	c.links.Load().close()
	c.metrics.forgetPeers()
	if topology.LeaderURL != "" {
		next.leader = newLeaderLink(connect(topology.LeaderURL))
		next.workers.Go(func() { c.watchLeader(ctx, next.leader) })
		next.workers.Go(func() { c.carryErrands(ctx, next.leader) })
	} else {
		for _, url := range topology.Peers {
			peer := &peerLink{link: connect(url), metrics: c.metrics.forPeer(url), woken: make(chan struct{}, 1)}
			next.peers = append(next.peers, peer)
			next.workers.Go(func() { c.tellPeer(ctx, peer) })
		}
		next.workers.Go(func() { c.runQueuedErrands(ctx) })
	}
	c.links.Store(next)
}

// Close gives the queued errands a last chance, and ends the links.
func (c *Cluster) Close() {
	current := c.links.Load()
	current.stop()
	current.workers.Wait()
	if current.leader != nil {
		ctx, cancel := context.WithTimeout(context.Background(), peerTimeout)
		defer cancel()
		c.sendErrands(ctx, current.leader)
	}
	if left := c.errands.length(); left > 0 {
		c.log.Warn("side writes were lost: the leader could not be reached", "count", left)
	}
	current.close()
}

func (l *links) close() {
	l.stop()
	l.workers.Wait()
	if l.leader != nil {
		l.leader.transport.CloseIdleConnections()
	}
	for _, peer := range l.peers {
		peer.transport.CloseIdleConnections()
	}
}

// leaderLink is a link that knows whether its other end has gone quiet.
type leaderLink struct {
	*link
	reachable atomic.Bool
	// patience ends when the leader lets a heartbeat time out, and with it every
	// call that waits for the leader. A new one begins with the next answer.
	patience atomic.Pointer[patience]
}

type patience struct {
	context.Context
	end context.CancelFunc
}

func newLeaderLink(l *link) *leaderLink {
	leader := &leaderLink{link: l}
	leader.renewPatience()
	return leader
}

func (l *leaderLink) renewPatience() {
	if current := l.patience.Load(); current == nil || current.Err() != nil {
		ctx, end := context.WithCancel(context.Background())
		l.patience.Store(&patience{ctx, end})
	}
}

var errLeaderQuiet = errors.New("the leader does not answer its heartbeat")

func askLeader[Request, Reply any](ctx context.Context, c *Cluster, call peerCall[Request, Reply], request Request) (reply Reply, err error) {
	leader := c.links.Load().leader
	if leader == nil {
		return reply, errors.New("this node is changing its role")
	}
	patience := leader.patience.Load()
	if patience.Err() != nil {
		return reply, errLeaderQuiet
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(patience, cancel)()
	return call.send(ctx, leader.link, request)
}

// watchLeader asks for the leader's position at intervals. So a follower knows
// it also where the leader does not list this node as a peer.
func (c *Cluster) watchLeader(ctx context.Context, leader *leaderLink) {
	for ticks, first := time.Tick(heartbeatInterval), true; ; first = false {
		f, began := c.pipeline.Following(), time.Now()
		attempt, cancel := context.WithTimeout(ctx, peerTimeout)
		position, err := peerPosition.send(attempt, leader.link, true)
		cancel()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && time.Since(began) >= peerTimeout:
			leader.patience.Load().end()
		default:
			// A refusal comes quickly by itself, and a leader that is stopping
			// still answers the calls that it has.
			leader.renewPatience()
		}
		if err == nil && f != nil {
			f.HearReply(position, false)
		}
		if was := leader.reachable.Swap(err == nil); first || was != (err == nil) {
			c.logReach("leader", leader.url, err)
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

func (c *Cluster) logReach(role, url string, err error) {
	if err != nil {
		c.log.Warn("a node cannot be reached", role, url, "error", err)
	} else {
		c.log.Info("a node is reached", role, url)
	}
}

func wake(woken chan<- struct{}) { enter(woken) }

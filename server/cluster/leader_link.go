package cluster

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"time"
)

var (
	errLeaderSilent = errors.New("the leader does not answer its heartbeat")
	errChangingRole = errors.New("no node leads, or this one is changing its role")
)

// leaderLink is a follower's link to its leader. It is also a circuit breaker:
// once a heartbeat times out, every call that waits for the leader is cancelled,
// and new ones fail at once, until the leader answers a heartbeat again.
type leaderLink struct {
	*link
	// reachable says that the last heartbeat succeeded.
	reachable atomic.Bool
	breaker   atomic.Pointer[breaker]
}

// breaker is a context that ends when the leader falls silent.
type breaker struct {
	context.Context
	trip context.CancelFunc
}

func newLeaderLink(l *link) *leaderLink {
	leader := &leaderLink{link: l}
	leader.resetBreaker()
	return leader
}

func (l *leaderLink) resetBreaker() {
	if current := l.breaker.Load(); current == nil || current.Err() != nil {
		ctx, trip := context.WithCancel(context.Background())
		l.breaker.Store(&breaker{ctx, trip})
	}
}

func askLeader[Request, Reply any](ctx context.Context, n *Node, call peerCall[Request, Reply], request Request) (reply Reply, err error) {
	leader := n.links.Load().leader
	if leader == nil {
		return reply, errChangingRole
	}
	breaker := leader.breaker.Load()
	if breaker.Err() != nil {
		return reply, errLeaderSilent
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(breaker, cancel)()
	return call.send(ctx, leader.link, request)
}

// watchLeader asks for the leader's position at intervals. So a follower knows
// it also where the leader does not list this node as a peer.
func (n *Node) watchLeader(ctx context.Context, leader *leaderLink, f *Follower) {
	for ticks, first := time.Tick(heartbeatInterval), true; ; first = false {
		attempt, cancel := context.WithTimeout(ctx, peerTimeout)
		position, err := peerPosition.send(attempt, leader.link, true)
		timedOut := errors.Is(attempt.Err(), context.DeadlineExceeded)
		cancel()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && (timedOut || isTimeout(err)):
			leader.breaker.Load().trip()
		default:
			// A refusal comes quickly by itself, and a leader that is stopping
			// still answers the calls that it has.
			leader.resetBreaker()
		}
		if err == nil {
			f.hearReply(position, false)
		}
		if was := leader.reachable.Swap(err == nil); first || was != (err == nil) {
			n.logReach("leader", leader.url, err)
		}
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

// isTimeout reports whether connecting took too long, which has a limit of its own.
func isTimeout(err error) bool {
	cause, ok := errors.AsType[net.Error](err)
	return ok && cause.Timeout()
}

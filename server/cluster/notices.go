package cluster

import (
	"context"
	"errors"
	"sync"
	"time"

	"accountserver/actions"
)

// maxQueuedTags bounds what waits for one peer. Each write counts as a tag more.
const maxQueuedTags = 50_000

// peerLink is a link with the writes that its other end has yet to hear of.
// What is dropped shows there as a gap.
type peerLink struct {
	*link
	metrics peerMetrics
	woken   chan struct{}

	mutex   sync.Mutex
	commits []actions.Commit
	tags    int
}

// announce queues the notice of a write for every peer.
func (n *Node) announce(commit actions.Commit) {
	n.watermark.keep(commit)
	for _, peer := range n.links.Load().peers {
		peer.add(commit)
	}
}

func (p *peerLink) add(commit actions.Commit) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.tags+len(commit.Tags) >= maxQueuedTags {
		p.metrics.dropped.Inc()
		return
	}
	p.commits, p.tags = append(p.commits, commit), p.tags+len(commit.Tags)+1
	wake(p.woken)
}

func (p *peerLink) take() (commits []actions.Commit) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	commits, p.commits, p.tags = p.commits, nil, 0
	return commits
}

// keepNotifying sends writes as they come, and a heartbeat between them. A peer that
// is down is tried only with the heartbeat, so writes do not pay for it.
func (n *Node) keepNotifying(ctx context.Context, peer *peerLink) {
	ticks := time.Tick(heartbeatInterval)
	for first, reachable, heartbeat := true, false, true; ; first = false {
		err := n.sendNotice(ctx, peer, heartbeat)
		if ctx.Err() != nil {
			return
		}
		if first || reachable != (err == nil) {
			n.logReach("peer", peer.url, err)
		}
		reachable = err == nil
		peer.metrics.reachable.Set(gaugeOf(reachable))
		woken := peer.woken
		if !reachable {
			woken = nil
		}
		select {
		case <-woken:
			heartbeat = false
		case <-ticks:
			heartbeat = true
		case <-ctx.Done():
			return
		}
	}
}

func (n *Node) sendNotice(ctx context.Context, peer *peerLink, heartbeat bool) error {
	var position []actions.Commit
	if heartbeat {
		reading, cancel := context.WithTimeout(ctx, heartbeatInterval)
		if now, err := n.position(reading); err == nil {
			position = append(position, now)
		}
		cancel()
	}
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	commits := peer.take()
	status, err := peerNotice.send(ctx, peer.link, append(commits, position...))
	if err != nil {
		peer.metrics.dropped.Add(float64(len(commits)))
		peer.metrics.missing.Add(float64(len(commits)))
		if !errors.Is(ctx.Err(), context.Canceled) {
			n.members.missed(peer.url, len(commits))
		}
		return err
	}
	n.members.answered(peer.url, status)
	peer.metrics.missing.Set(float64(status.Missing))
	peer.metrics.lag.Set(status.Lag.Seconds())
	return nil
}

package server

import (
	"context"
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

// tellPeer sends writes as they come, and a heartbeat between them. A peer that
// is down is tried only with the heartbeat, so writes do not pay for it.
func (c *Cluster) tellPeer(ctx context.Context, peer *peerLink) {
	ticks := time.Tick(heartbeatInterval)
	for first, reachable, heartbeat := true, false, true; ; first = false {
		err := c.sendNotice(ctx, peer, heartbeat)
		if ctx.Err() != nil {
			return
		}
		if first || reachable != (err == nil) {
			c.logReach("peer", peer.url, err)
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

func (c *Cluster) sendNotice(ctx context.Context, peer *peerLink, heartbeat bool) error {
	var position []actions.Commit
	if heartbeat {
		reading, cancel := context.WithTimeout(ctx, heartbeatInterval)
		if now, err := c.pipeline.Position(reading); err == nil {
			position = append(position, now)
		}
		cancel()
	}
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	commits := peer.take()
	standing, err := peerNotice.send(ctx, peer.link, append(commits, position...))
	if err != nil {
		peer.metrics.dropped.Add(float64(len(commits)))
		peer.metrics.missing.Add(float64(len(commits)))
		return err
	}
	peer.metrics.missing.Set(float64(standing.Missing))
	peer.metrics.lag.Set(standing.Lag.Seconds())
	return nil
}

package cluster

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"accountserver/backend"
)

const (
	maxQueuedDeferred      = 10_000
	maxQueuedDeferredBytes = 16 << 20
	deferredBatch          = 128
	deferredBatchTimeout   = 30 * time.Second
)

// deferredWrite is an actions.DeferredWrite that waits on a follower until the
// leader makes it. Its field names travel between nodes.
type deferredWrite struct {
	Name    string
	Payload []byte
}

// deferredQueue has any number of writers, and one reader.
type deferredQueue struct {
	woken chan struct{}

	mutex   sync.Mutex
	waiting []deferredWrite
	bytes   int
}

func (q *deferredQueue) add(e deferredWrite) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if len(q.waiting) >= maxQueuedDeferred || q.bytes+len(e.Payload) > maxQueuedDeferredBytes {
		return false
	}
	q.waiting, q.bytes = append(q.waiting, e), q.bytes+len(e.Payload)
	wake(q.woken)
	return true
}

// next returns the oldest writes, which stay queued until they are removed.
func (q *deferredQueue) next() []deferredWrite {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return slices.Clone(q.waiting[:min(len(q.waiting), deferredBatch)])
}

func (q *deferredQueue) remove(batch []deferredWrite) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, e := range batch {
		q.bytes -= len(e.Payload)
	}
	q.waiting = slices.Delete(q.waiting, 0, len(batch))
}

func (q *deferredQueue) length() int {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return len(q.waiting)
}

// queueDeferred takes the pipeline's deferred writes while this node follows.
func (n *Node) queueDeferred(name string, payload []byte) bool {
	if n.Leading() {
		return false
	}
	if !n.deferred.add(deferredWrite{name, payload}) {
		n.metrics.deferredDropped.Inc()
	}
	return true
}

func (n *Node) keepSendingDeferred(ctx context.Context, leader *leaderLink) {
	for ticks := time.Tick(heartbeatInterval); ; {
		select {
		case <-n.deferred.woken:
		case <-ticks:
		case <-ctx.Done():
			return
		}
		n.sendDeferred(ctx, leader)
	}
}

// sendDeferred empties the queue while the leader answers. A batch that may have
// arrived is not sent again, and counts as dropped.
func (n *Node) sendDeferred(ctx context.Context, leader *leaderLink) {
	for batch := n.deferred.next(); len(batch) > 0 && leader.reachable.Load() && ctx.Err() == nil; batch = n.deferred.next() {
		// A batch on its way is not cut off by a reload, only by a silent leader.
		attempt, cancel := context.WithTimeout(leader.breaker.Load(), deferredBatchTimeout)
		release := context.AfterFunc(ctx, func() { time.AfterFunc(peerTimeout, cancel) })
		failed, err := peerDeferred.send(attempt, leader.link, batch)
		release()
		cancel()
		if errors.Is(err, errInDoubt) {
			failed = len(batch)
		} else if err != nil {
			return
		}
		n.metrics.deferredDropped.Add(float64(failed))
		n.deferred.remove(batch)
	}
}

// runQueuedDeferred makes the writes that are waiting on a node that has come to lead.
// It passes over the queue once, since a write that is refused goes back into it.
func (n *Node) runQueuedDeferred(ctx context.Context) error {
	for left := n.deferred.length(); left > 0 && ctx.Err() == nil; left -= deferredBatch {
		batch := n.deferred.next()
		n.metrics.deferredDropped.Add(float64(n.runDeferred(ctx, batch)))
		n.deferred.remove(batch)
	}
	return nil
}

// runDeferred returns how many failed. They run together, and so share a commit. If
// this node has just lost the lead, it queues them for the next leader.
func (n *Node) runDeferred(ctx context.Context, batch []deferredWrite) (failed int) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), deferredBatchTimeout)
	defer cancel()
	faults := make([]error, len(batch))
	var running sync.WaitGroup
	for i, e := range batch {
		running.Go(func() { faults[i] = n.pipeline.Current().RunDeferredWrite(ctx, e.Name, e.Payload) })
	}
	running.Wait()
	for i, err := range faults {
		if errors.Is(err, backend.ErrNotLeader) && n.deferred.add(batch[i]) {
			continue
		}
		if err != nil {
			failed++
			n.log.Error("a deferred write was lost", "name", batch[i].Name, "error", err)
		}
	}
	return failed
}

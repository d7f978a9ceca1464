package server

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

const (
	maxQueuedErrands     = 10_000
	maxQueuedErrandBytes = 16 << 20
	errandBatch          = 128
	errandBatchTimeout   = 30 * time.Second
)

// errand is a side write that a follower owes to the leader.
type errand struct {
	Name    string
	Payload []byte
}

// errandQueue has any number of writers, and one reader.
type errandQueue struct {
	woken chan struct{}

	mutex   sync.Mutex
	waiting []errand
	bytes   int
}

func (q *errandQueue) add(e errand) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if len(q.waiting) >= maxQueuedErrands || q.bytes+len(e.Payload) > maxQueuedErrandBytes {
		return false
	}
	q.waiting, q.bytes = append(q.waiting, e), q.bytes+len(e.Payload)
	wake(q.woken)
	return true
}

// next returns the oldest errands, which stay queued until they are removed.
func (q *errandQueue) next() []errand {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return slices.Clone(q.waiting[:min(len(q.waiting), errandBatch)])
}

func (q *errandQueue) remove(batch []errand) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, e := range batch {
		q.bytes -= len(e.Payload)
	}
	q.waiting = slices.Delete(q.waiting, 0, len(batch))
}

func (q *errandQueue) length() int {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return len(q.waiting)
}

// takeErrand is the pipeline's courier.
func (c *Cluster) takeErrand(name string, payload []byte) bool {
	if c.pipeline.Following() == nil {
		return false
	}
	if !c.errands.add(errand{name, payload}) {
		c.metrics.errandsDropped.Inc()
	}
	return true
}

func (c *Cluster) carryErrands(ctx context.Context, leader *leaderLink) {
	for ticks := time.Tick(heartbeatInterval); ; {
		select {
		case <-c.errands.woken:
		case <-ticks:
		case <-ctx.Done():
			return
		}
		c.sendErrands(ctx, leader)
	}
}

// sendErrands empties the queue while the leader answers. A batch that may have
// arrived is not sent again, and counts as dropped.
func (c *Cluster) sendErrands(ctx context.Context, leader *leaderLink) {
	for batch := c.errands.next(); len(batch) > 0 && leader.reachable.Load() && ctx.Err() == nil; batch = c.errands.next() {
		// A batch on its way is not cut off by a reload, only by a leader gone quiet.
		attempt, cancel := context.WithTimeout(leader.patience.Load(), errandBatchTimeout)
		release := context.AfterFunc(ctx, func() { time.AfterFunc(peerTimeout, cancel) })
		failed, err := peerErrands.send(attempt, leader.link, batch)
		release()
		cancel()
		if errors.Is(err, errInDoubt) {
			failed = len(batch)
		} else if err != nil {
			return
		}
		c.metrics.errandsDropped.Add(float64(failed))
		c.errands.remove(batch)
	}
}

// runQueuedErrands does what a node still owed when it became the leader.
func (c *Cluster) runQueuedErrands(ctx context.Context) {
	for batch := c.errands.next(); len(batch) > 0 && ctx.Err() == nil; batch = c.errands.next() {
		c.metrics.errandsDropped.Add(float64(c.runErrands(ctx, batch)))
		c.errands.remove(batch)
	}
}

// runErrands returns how many failed. They run together, and so share a commit.
func (c *Cluster) runErrands(ctx context.Context, batch []errand) (failed int) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), errandBatchTimeout)
	defer cancel()
	faults := make([]error, len(batch))
	var running sync.WaitGroup
	for i, e := range batch {
		running.Go(func() { faults[i] = c.pipeline.RunErrand(ctx, e.Name, e.Payload) })
	}
	running.Wait()
	for i, err := range faults {
		if err != nil {
			failed++
			c.log.Error("a side write was lost", "errand", batch[i].Name, "error", err)
		}
	}
	return failed
}

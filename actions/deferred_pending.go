package actions

import (
	"container/list"
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// maxPendingWrites bounds the memory that a store which takes no writes can cost.
	maxPendingWrites = 4096
	// deferredWriteTimeout is how long a deferred write waits for the writer.
	deferredWriteTimeout = time.Minute
	// maxDeferredWait is the age at which a deferred write is overdue.
	maxDeferredWait = 2 * time.Second
)

var errTooManyPending = errors.New("too many are waiting for the store")

// pendingWrites is the deferred writes that are under way. Each has a goroutine, so
// that the writer commits them together.
type pendingWrites struct {
	mutex sync.Mutex
	// writes holds pendingWrite values, the oldest first.
	writes list.List
}

type pendingWrite struct {
	began time.Time
	done  chan struct{}
}

// start returns a channel that is closed when the write has ended, or nil if it was
// lost at once.
func (p *pendingWrites) start(ctx context.Context, write func(context.Context) error, lost func(error)) <-chan struct{} {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.writes.Len() >= maxPendingWrites {
		lost(errTooManyPending)
		return nil
	}
	done := make(chan struct{})
	entry := p.writes.PushBack(pendingWrite{time.Now(), done})
	go func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), deferredWriteTimeout)
		defer cancel()
		if err := write(ctx); err != nil {
			lost(err)
		}
		p.mutex.Lock()
		defer p.mutex.Unlock()
		p.writes.Remove(entry)
		close(done)
	}()
	return done
}

func (p *pendingWrites) all() (done []<-chan struct{}) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for entry := p.writes.Front(); entry != nil; entry = entry.Next() {
		done = append(done, entry.Value.(pendingWrite).done)
	}
	return done
}

// await waits for writes to end, until the oldest that is now pending is overdue.
func (p *pendingWrites) await(ctx context.Context, writes ...<-chan struct{}) {
	p.mutex.Lock()
	oldest := p.writes.Front()
	p.mutex.Unlock()
	if oldest == nil {
		return
	}
	overdue := time.After(maxDeferredWait - time.Since(oldest.Value.(pendingWrite).began))
	for _, done := range writes {
		select {
		case <-done:
		case <-overdue:
			return
		case <-ctx.Done():
			return
		}
	}
}

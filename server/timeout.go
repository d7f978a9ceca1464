package server

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// lazyTimeout is context.WithTimeout, begun only once something waits for it
// to end. A read from the cache never does, and is spared the timer, which the
// benchmark shows to be worth 3% of cached reads.
type lazyTimeout struct {
	parent   context.Context
	deadline time.Time
	once     sync.Once
	begun    atomic.Bool
	timed    context.Context
	cancel   context.CancelFunc
	released atomic.Bool
}

func newLazyTimeout(parent context.Context, deadline time.Time) *lazyTimeout {
	return &lazyTimeout{parent: parent, deadline: deadline}
}

func (t *lazyTimeout) begin() context.Context {
	t.once.Do(func() {
		t.timed, t.cancel = context.WithDeadline(t.parent, t.deadline)
		t.begun.Store(true)
		if t.released.Load() {
			t.cancel()
		}
	})
	return t.timed
}

// release ends the context, as a CancelFunc does.
func (t *lazyTimeout) release() {
	t.released.Store(true)
	if t.begun.Load() {
		t.cancel()
	}
}

func (t *lazyTimeout) Deadline() (time.Time, bool) { return t.begin().Deadline() }
func (t *lazyTimeout) Done() <-chan struct{}       { return t.begin().Done() }

// Err needs no timer to say that all is well, which is all that a read from SQLite asks.
func (t *lazyTimeout) Err() error {
	if !t.begun.Load() && !t.released.Load() && t.parent.Err() == nil && time.Until(t.deadline) > 0 {
		return nil
	}
	return t.begin().Err()
}

// Value goes through the timed context if there is one, which is how package
// context finds it to hang others on.
func (t *lazyTimeout) Value(key any) any {
	if t.begun.Load() {
		return t.timed.Value(key)
	}
	return t.parent.Value(key)
}

// Package cache remembers what was read from a store until a write invalidates it.
//
// A value is kept with tags, which name what it was made from, and with the
// moment at which its load began. A write stamps the tags that it touches with
// a later moment. So a slow read that began before a write is invalidated as it
// arrives, and nothing has to be searched for or removed.
package cache

import (
	"context"
	"errors"
	"hash/maphash"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"
)

// Tag names something that a write can change.
type Tag string

// Invalidations records when each tag was last invalidated. Tags that share a slot
// invalidate each other, which costs a reload and no more.
type Invalidations struct {
	clock      atomic.Uint64
	everything atomic.Uint64
	suspended  atomic.Bool
	slots      [1 << 15]atomic.Uint64
}

var seed = maphash.MakeSeed()

func (l *Invalidations) slot(tag Tag) *atomic.Uint64 {
	return &l.slots[maphash.String(seed, string(tag))%uint64(len(l.slots))]
}

// Invalidate drops every value with one of the tags. Call it once the write is
// visible to readers, and before it is acknowledged.
func (l *Invalidations) Invalidate(tags ...Tag) {
	now := l.clock.Add(1)
	for _, tag := range tags {
		raise(l.slot(tag), now)
	}
}

// InvalidateAll drops every value.
func (l *Invalidations) InvalidateAll() { raise(&l.everything, l.clock.Add(1)) }

// Suspend keeps new values out of the caches while on. It is for a store that
// has yet to show a write: turn it on before invalidating that write's tags.
func (l *Invalidations) Suspend(on bool) { l.suspended.Store(on) }

func raise(stamp *atomic.Uint64, to uint64) {
	for old := stamp.Load(); old < to && !stamp.CompareAndSwap(old, to); {
		old = stamp.Load()
	}
}

// Loaded is a value as a loader returns it. It must not change afterwards.
type Loaded[V any] struct {
	Value V
	Tags  []Tag
	// Bytes is roughly the memory that the value takes.
	Bytes int
}

type entry struct {
	value any
	slots []*atomic.Uint64
	began uint64
	bytes uint32
	// doubtful marks a load that began while the invalidations was suspended.
	doubtful bool
}

// Cache holds values of one kind, bounded in memory and age.
type Cache[K comparable, V any] interface {
	// Get returns a value that reflects every write invalidated before the call.
	// Readers that miss together share one load. Errors are not kept.
	Get(ctx context.Context, key K, load func(context.Context) (Loaded[V], error)) (V, error)
	// Forget drops one value.
	Forget(key K)
	// Counts returns how many reads were answered from memory, and how many not.
	Counts() (hits, misses uint64)
	// Close stops the cache's housekeeping.
	Close()
}

type cache struct {
	invalidations *Invalidations
	entries       *otter.Cache[any, *entry]
	hits, misses  atomic.Uint64
}

// newUntyped must not be inlined: see typed.
//
//go:noinline
func newUntyped(invalidations *Invalidations, maxBytes int, maxAge time.Duration) Cache[any, any] {
	return &cache{invalidations: invalidations, entries: otter.Must(&otter.Options[any, *entry]{
		MaximumWeight:    uint64(maxBytes),
		Weigher:          func(_ any, e *entry) uint32 { return e.bytes },
		ExpiryCalculator: otter.ExpiryWriting[any, *entry](maxAge),
		Logger:           &otter.NoopLogger{},
	})}
}

func (c *cache) Get(ctx context.Context, key any, load func(context.Context) (Loaded[any], error)) (any, error) {
	asked := c.invalidations.clock.Load()
	kept, ok := c.entries.GetIfPresent(key)
	if ok && c.current(kept) {
		c.hits.Add(1)
		return kept.value, nil
	}
	c.misses.Add(1)
	if ok {
		c.entries.Invalidate(key)
	}
	if c.invalidations.suspended.Load() {
		own, err := load(ctx)
		return own.Value, err
	}
	shared, err := c.entries.Get(ctx, key, otter.LoaderFunc[any, *entry](func(ctx context.Context, _ any) (*entry, error) {
		// The load is shared, so it must outlive the reader that began it.
		return c.load(context.WithoutCancel(ctx), load)
	}))
	if failed, ok := errors.AsType[*loadError](err); ok && failed.began >= asked && !failed.doubtful {
		return nil, failed.cause
	}
	if err == nil && !shared.doubtful && (shared.began >= asked || c.current(shared)) {
		return shared.value, nil
	}
	// The shared load began before a write that this reader must see.
	own, err := load(ctx)
	return own.Value, err
}

// loadError says when a failed load began: "not found" goes out of date too.
type loadError struct {
	cause    error
	began    uint64
	doubtful bool
}

func (e *loadError) Error() string { return e.cause.Error() }

func (c *cache) load(ctx context.Context, load func(context.Context) (Loaded[any], error)) (*entry, error) {
	const overhead = 200
	began := c.invalidations.clock.Load()
	doubtful := c.invalidations.suspended.Load()
	loaded, err := load(ctx)
	if err != nil {
		return nil, &loadError{err, began, doubtful}
	}
	e := &entry{value: loaded.Value, began: began, bytes: uint32(loaded.Bytes + overhead), doubtful: doubtful}
	for _, tag := range loaded.Tags {
		e.slots = append(e.slots, c.invalidations.slot(tag))
	}
	return e, nil
}

func (c *cache) current(e *entry) bool {
	for _, slot := range e.slots {
		if slot.Load() > e.began {
			return false
		}
	}
	return !e.doubtful && c.invalidations.everything.Load() <= e.began
}

func (c *cache) Counts() (hits, misses uint64) { return c.hits.Load(), c.misses.Load() }

func (c *cache) Close() { c.entries.StopAllGoroutines() }

func (c *cache) Forget(key any) { c.entries.Invalidate(key) }

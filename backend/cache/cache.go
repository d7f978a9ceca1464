// Package cache remembers what was read from a store until a write invalidates it.
//
// Each value is kept with its tags, which name the data that it was made from, and
// with the time on a logical clock at which its load began. A write advances that
// clock, and records the new time for each tag that it touched. A value is valid
// only if none of its tags was invalidated after its load began. So a slow read
// that began before a write cannot put an old value back, and a write never has to
// search a cache.
package cache

import (
	"context"
	"errors"
	"hash/maphash"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"
)

// Tag names something that a write can change.
type Tag string

// Invalidations records when each tag was last invalidated. Several caches can
// share one, so that a write invalidates them all with one call. The zero value is
// ready, and safe for concurrent use.
//
// Its size is fixed, because tags are hashed into slots. Tags that share a slot
// invalidate each other, which costs a reload and no more. The times only ever
// rise, so a value that was invalidated never becomes valid again.
type Invalidations struct {
	// clock is the logical clock. Each invalidation advances it by one.
	clock atomic.Uint64
	// allInvalidated is the time of the last InvalidateAll.
	allInvalidated atomic.Uint64
	suspended      atomic.Bool
	// trustedUntil is nil, or the time after which no value is served.
	trustedUntil atomic.Pointer[time.Time]
	slots        [1 << 15]atomic.Uint64
}

var seed = maphash.MakeSeed()

func (inv *Invalidations) slot(tag Tag) uint16 {
	return uint16(maphash.String(seed, string(tag)) % uint64(len(inv.slots)))
}

// Invalidate drops every value with one of the tags. Call it once the write is
// visible to readers, and before it is acknowledged.
func (inv *Invalidations) Invalidate(tags ...Tag) {
	now := inv.clock.Add(1)
	for _, tag := range tags {
		storeMax(&inv.slots[inv.slot(tag)], now)
	}
}

// InvalidateAll drops every value.
func (inv *Invalidations) InvalidateAll() { storeMax(&inv.allInvalidated, inv.clock.Add(1)) }

// Suspend turns the caching of new values off (true) or back on (false). Values
// that are already cached and valid are still served. Use it when a write is known
// but the store does not show it yet, as on a lagging follower: suspend first, and
// then invalidate the write's tags. Otherwise a load could cache the old value
// again.
func (inv *Invalidations) Suspend(on bool) { inv.suspended.Store(on) }

// TrustUntil lets values be served until deadline and no longer, or with no limit
// if that is zero. It is for a process that may have missed writes unless it keeps
// checking: after a freeze, the first read could come before the next check. What
// was cached before a deadline that has passed is never served again.
func (inv *Invalidations) TrustUntil(deadline time.Time) {
	if !inv.trusted() {
		inv.InvalidateAll()
	}
	if deadline.IsZero() {
		inv.trustedUntil.Store(nil)
	} else {
		inv.trustedUntil.Store(&deadline)
	}
}

func (inv *Invalidations) trusted() bool {
	deadline := inv.trustedUntil.Load()
	return deadline == nil || time.Until(*deadline) > 0
}

// storeMax sets stamp to the given time, unless it already holds a later one.
func storeMax(stamp *atomic.Uint64, to uint64) {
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

// entry is a cached value, with the slots of its tags and the time at which its
// load began.
type entry struct {
	value any
	slots []uint16
	// fewSlots backs slots where it can, which spares a read one fetch from memory.
	fewSlots [4]uint16
	began    uint64
	bytes    uint32
	// beganSuspended marks a load that began while caching was suspended. It may
	// have missed a write, so its value is never served.
	beganSuspended bool
}

// Cache holds values of one kind, bounded in memory and age. It is safe for
// concurrent use. All readers of a key get the same value, so none may change it.
//
// It is only as current as its Invalidations: a write that is not reported there
// goes unnoticed until the value expires or is evicted.
type Cache[K comparable, V any] interface {
	// Get returns a value that reflects every write invalidated before the call.
	// Readers that miss together share one load. Errors are not kept.
	Get(ctx context.Context, key K, load func(context.Context) (Loaded[V], error)) (V, error)
	// Peek returns what Get would, if that needs no load. A caller on the path of every
	// request tries it first, and so need not allocate a loader.
	Peek(key K) (value V, found bool)
	// Forget drops one value.
	Forget(key K)
	// Counts returns how many reads were answered from memory, and how many not.
	Counts() (hits, misses uint64)
	// Close stops the cache's housekeeping.
	Close()
}

type cache struct {
	invalidations *Invalidations
	// entries makes the library's cache at its first use, since that starts a goroutine.
	entries      func() *otter.Cache[any, *entry]
	used         atomic.Bool
	hits, misses atomic.Uint64
}

// newUntyped must not be inlined: see typed.
//
//go:noinline
func newUntyped(invalidations *Invalidations, maxBytes int, maxAge time.Duration) Cache[any, any] {
	c := &cache{invalidations: invalidations}
	c.entries = sync.OnceValue(func() *otter.Cache[any, *entry] {
		c.used.Store(true)
		return otter.Must(&otter.Options[any, *entry]{
			MaximumWeight:    uint64(maxBytes),
			Weigher:          func(_ any, e *entry) uint32 { return e.bytes },
			ExpiryCalculator: otter.ExpiryWriting[any, *entry](maxAge),
			Logger:           &otter.NoopLogger{},
		})
	})
	return c
}

// The eviction policy is told of one read in readsPerReport. That is enough
// for it to tell what is read often, and telling it costs as much as the look-up itself.
const readsPerReport = 8

func (c *cache) Peek(key any) (any, bool) {
	kept, ok := c.entries().GetEntryQuietly(key)
	if !ok || !c.invalidations.trusted() || !c.isValid(kept.Value) {
		return nil, false
	}
	if rand.N(readsPerReport) == 0 {
		c.entries().GetIfPresent(key)
	}
	c.hits.Add(1)
	return kept.Value.value, true
}

func (c *cache) Get(ctx context.Context, key any, load func(context.Context) (Loaded[any], error)) (any, error) {
	if !c.invalidations.trusted() {
		c.misses.Add(1)
		own, err := load(ctx)
		return own.Value, err
	}
	asked := c.invalidations.clock.Load()
	kept, ok := c.entries().GetIfPresent(key)
	if ok && c.isValid(kept) {
		c.hits.Add(1)
		return kept.value, nil
	}
	c.misses.Add(1)
	if ok {
		c.entries().Invalidate(key)
	}
	if c.invalidations.suspended.Load() {
		own, err := load(ctx)
		return own.Value, err
	}
	shared, err := c.entries().Get(ctx, key, otter.LoaderFunc[any, *entry](func(ctx context.Context, _ any) (*entry, error) {
		// The load is shared, so it goes on if the reader that began it hangs up. It keeps
		// that reader's deadline, or a silent store would hold all its readers without limit.
		lasting := context.WithoutCancel(ctx)
		if deadline, ok := ctx.Deadline(); ok {
			var cancel context.CancelFunc
			lasting, cancel = context.WithDeadline(lasting, deadline)
			defer cancel()
		}
		return c.load(lasting, load)
	}))
	if failed, ok := errors.AsType[*loadError](err); ok && failed.began >= asked && !failed.beganSuspended && !failed.timedOut {
		return nil, failed.cause
	}
	if err == nil && !shared.beganSuspended && (shared.began >= asked || c.isValid(shared)) {
		return shared.value, nil
	}
	// The shared load began before a write that this reader must see, or ran out of time, of which this reader may have more.
	own, err := load(ctx)
	return own.Value, err
}

// loadError is a failed load, with the time at which it began. Readers who share a
// load need that time for an error too: a "not found" from before a write is as out
// of date as a value.
type loadError struct {
	cause          error
	began          uint64
	beganSuspended bool
	timedOut       bool
}

func (e *loadError) Error() string { return e.cause.Error() }

func (c *cache) load(ctx context.Context, load func(context.Context) (Loaded[any], error)) (*entry, error) {
	const overhead = 200
	began := c.invalidations.clock.Load()
	beganSuspended := c.invalidations.suspended.Load()
	loaded, err := load(ctx)
	if err != nil {
		return nil, &loadError{err, began, beganSuspended, ctx.Err() != nil}
	}
	e := &entry{value: loaded.Value, began: began, bytes: uint32(loaded.Bytes + overhead), beganSuspended: beganSuspended}
	e.slots = e.fewSlots[:0]
	for _, tag := range loaded.Tags {
		e.slots = append(e.slots, c.invalidations.slot(tag))
	}
	return e, nil
}

// isValid reports whether e may be served: caching was on when its load began, and
// nothing has invalidated it since.
func (c *cache) isValid(e *entry) bool {
	for _, slot := range e.slots {
		if c.invalidations.slots[slot].Load() > e.began {
			return false
		}
	}
	return !e.beganSuspended && c.invalidations.allInvalidated.Load() <= e.began
}

func (c *cache) Counts() (hits, misses uint64) { return c.hits.Load(), c.misses.Load() }

func (c *cache) Close() {
	if c.used.Load() {
		c.entries().InvalidateAll()
		c.entries().StopAllGoroutines()
	}
}

func (c *cache) Forget(key any) { c.entries().Invalidate(key) }

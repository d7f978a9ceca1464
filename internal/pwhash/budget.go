package pwhash

import (
	"context"
	"errors"
	"runtime/debug"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

// ErrBusy says that too many callers are waiting to hash. Nothing was hashed.
var ErrBusy = errors.New("too many passwords are being checked; try again shortly")

// queueLength is about two seconds of the default hash on two cores.
const queueLength = 96

// maxRest keeps a full queue from outlasting its requests when hashes are slow.
const maxRest = 150 * time.Millisecond

// A budget bounds both the memory and the number of running hashes, with one
// first-come semaphore so that cheap hashes cannot starve a costly one. The
// semaphore holds bytes*procs, and every hash takes at least one processor's
// share of it.
type budget struct {
	bytes, procs int64
	sem          *semaphore.Weighted
	// callers counts those that run or wait.
	callers    atomic.Int64
	maxCallers int64
}

// newBudget sizes the queue for hashes that need the usual number of bytes.
func newBudget(bytes int64, procs int, usual int64) *budget {
	b := &budget{bytes: bytes, procs: int64(procs)}
	b.sem = semaphore.NewWeighted(b.bytes * b.procs)
	b.maxCallers = queueLength + min(b.procs, max(1, bytes/usual))
	return b
}

// restFactor is how many times as long as it ran that a wrong password keeps its
// turn while others wait. A flood of guesses then has a quarter of the
// processors' time, and reads have the rest.
const restFactor = 3

// restAfterFailure ends a turn that found a password wrong, without delaying its reply.
func (b *budget) restAfterFailure(ran time.Duration, release func()) {
	if b.callers.Load() <= 2*b.procs {
		release()
		return
	}
	time.AfterFunc(min(restFactor*ran, maxRest), release)
}

// acquire waits for room for a hash of memory bytes, or fails at once with
// ErrBusy.
func (b *budget) acquire(ctx context.Context, memory int64) (release func(), err error) {
	if b.callers.Add(1) > b.maxCallers {
		b.callers.Add(-1)
		return nil, ErrBusy
	}
	weight := max(min(memory, b.bytes)*b.procs, b.bytes)
	if err := b.sem.Acquire(ctx, weight); err != nil {
		b.callers.Add(-1)
		return nil, err
	}
	return func() {
		if memory > b.bytes {
			// Otherwise the collector lets the heap grow to twice this hash.
			debug.FreeOSMemory()
		}
		b.sem.Release(weight)
		b.callers.Add(-1)
	}, nil
}

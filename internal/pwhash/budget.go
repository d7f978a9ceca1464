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

// queueLength is how many callers may wait. Two cores work through that many
// default hashes in about two seconds.
const queueLength = 96

// maxPenalty bounds the delay of releaseAfterMismatch, so that with slow hashes the
// callers in a full queue do not time out.
const maxPenalty = 150 * time.Millisecond

// A budget limits the hashes that run at once: together they use at most bytes of
// memory, and there are at most procs of them. A hash that needs more than bytes
// runs alone. Callers wait in the order of their arrival, so cheap hashes cannot
// starve a costly one, and those beyond maxCallers get ErrBusy.
//
// One weighted semaphore of size bytes*procs enforces both limits. A hash weighs
// its memory times procs, which gives the first, and never less than bytes, which
// gives the second.
type budget struct {
	bytes, procs int64
	sem          *semaphore.Weighted
	// callers counts those that hold a share of the budget or wait for one.
	callers    atomic.Int64
	maxCallers int64
}

// newBudget admits queueLength callers beyond those that can run at once, when each
// hash needs usual bytes.
func newBudget(bytes int64, procs int, usual int64) *budget {
	b := &budget{bytes: bytes, procs: int64(procs)}
	b.sem = semaphore.NewWeighted(b.bytes * b.procs)
	b.maxCallers = queueLength + min(b.procs, max(1, bytes/usual))
	return b
}

// penaltyFactor is how long a wrong password keeps its share of a busy budget, as a
// multiple of the time that its check took. A flood of guesses then gets about a
// quarter of the processors' time, and other requests get the rest.
const penaltyFactor = 3

// releaseAfterMismatch releases the share of a check that found no match: at once,
// or after a penalty if there are more than two callers for each processor. It
// never blocks, so the penalty does not delay the reply.
func (b *budget) releaseAfterMismatch(ran time.Duration, release func()) {
	if b.callers.Load() <= 2*b.procs {
		release()
		return
	}
	time.AfterFunc(min(penaltyFactor*ran, maxPenalty), release)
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

package pwhash

import (
	"context"
	"errors"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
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
// has all of the budget. Callers beyond maxCallers get ErrBusy.
//
// Callers wait in queues, one for each class, and the queues take turns. The caller
// whose turn it is waits until its hash fits, so cheap hashes cannot starve a costly
// one. So that a costly hash or a flood cannot stop the rest either, there is a
// reserve beside the budget, for one hash of the usual size. It goes to a familiar
// class, or to one that has no other hash running.
type budget struct {
	bytes, procs, usual int64
	// callers counts those that hold a share of the budget or wait for one.
	callers    atomic.Int64
	maxCallers int64

	mutex sync.Mutex
	// turns is the queues in which callers wait, the next to be served first.
	turns []*queue
	// running counts the hashes by class, and the other two are their sums. None of
	// the three has the hash in the reserve.
	running              map[class]int
	usedBytes, usedProcs int64
	reserveTaken         bool
}

// newBudget admits queueLength callers beyond those that can run at once, when each
// hash needs usual bytes.
func newBudget(bytes int64, procs int, usual int64) *budget {
	b := &budget{bytes: bytes, procs: int64(procs), usual: usual, running: map[class]int{}}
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

// acquire waits for room for a hash of memory bytes, or fails with ErrBusy.
func (b *budget) acquire(ctx context.Context, memory int64) (release func(), err error) {
	return b.acquireAs(ctx, classOf(ctx), memory)
}

func (b *budget) acquireAs(ctx context.Context, of class, memory int64) (release func(), err error) {
	w := &waiter{class: of, memory: memory, answer: make(chan error, 1)}
	if !b.join(w) {
		return nil, ErrBusy
	}
	select {
	case err = <-w.answer:
	case <-ctx.Done():
		if !b.withdraw(w) && <-w.answer == nil {
			b.release(w)
		}
		err = ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	return func() {
		if memory > b.bytes {
			// Otherwise the collector lets the heap grow to twice this hash.
			debug.FreeOSMemory()
		}
		b.release(w)
	}, nil
}

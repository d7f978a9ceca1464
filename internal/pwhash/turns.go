package pwhash

import (
	"context"
	"slices"
)

// Share says on whose behalf a password is hashed, so that each gets its turn.
type Share struct {
	// Tenant is the caller's. It must not be that of the account whose password is
	// checked: the wait would then tell which names exist.
	Tenant string
	// Familiar says that the account has signed in from the client's address before.
	Familiar bool
}

type shareKey struct{}

// WithShare returns a context whose hashes wait with those of the same share.
func WithShare(ctx context.Context, share Share) context.Context {
	return context.WithValue(ctx, shareKey{}, share)
}

// class is the callers that wait in one queue.
type class struct {
	Share
	costly bool
}

func classOf(ctx context.Context) class {
	share, _ := ctx.Value(shareKey{}).(Share)
	return class{Share: share}
}

// queue is never empty.
type queue struct {
	class
	waiters []*waiter
}

type waiter struct {
	class
	memory int64
	// answer gets nil when the hash may run, or ErrBusy when it has lost its place.
	answer    chan error
	inReserve bool
}

func (b *budget) turnOf(of class) int {
	return slices.IndexFunc(b.turns, func(q *queue) bool { return q.class == of })
}

// join reports whether there was a place. If all are taken, a caller takes the last
// place of the longest queue, unless its own would then be the longer.
func (b *budget) join(w *waiter) bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.turnOf(w.class) < 0 {
		b.turns = append(b.turns, &queue{class: w.class})
	}
	own := b.turns[b.turnOf(w.class)]
	own.waiters = append(own.waiters, w)
	if b.callers.Add(1) > b.maxCallers {
		loser := w
		if longest := slices.MaxFunc(b.turns, func(p, q *queue) int { return len(p.waiters) - len(q.waiters) }); len(longest.waiters) > len(own.waiters) {
			loser = longest.waiters[len(longest.waiters)-1]
		}
		b.dequeue(loser)
		if b.callers.Add(-1); loser == w {
			return false
		}
		loser.answer <- ErrBusy
	}
	b.serve()
	return true
}

// dequeue reports whether the caller was still waiting.
func (b *budget) dequeue(w *waiter) bool {
	turn := b.turnOf(w.class)
	if turn < 0 || !slices.Contains(b.turns[turn].waiters, w) {
		return false
	}
	q := b.turns[turn]
	if q.waiters = slices.DeleteFunc(q.waiters, func(other *waiter) bool { return other == w }); len(q.waiters) == 0 {
		b.turns = slices.Delete(b.turns, turn, turn+1)
	}
	return true
}

// withdraw reports false if the caller has had its answer meanwhile.
func (b *budget) withdraw(w *waiter) bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if !b.dequeue(w) {
		return false
	}
	b.callers.Add(-1)
	b.serve()
	return true
}

func (b *budget) release(w *waiter) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if w.inReserve {
		b.reserveTaken = false
	} else {
		b.count(w, -1)
	}
	b.callers.Add(-1)
	b.serve()
}

func (b *budget) count(w *waiter, hashes int) {
	b.usedBytes += int64(hashes) * min(w.memory, b.bytes)
	b.usedProcs += int64(hashes)
	if b.running[w.class] += hashes; b.running[w.class] == 0 {
		delete(b.running, w.class)
	}
}

// serve starts every hash that may now run.
func (b *budget) serve() {
	for len(b.turns) > 0 {
		w := b.turns[0].waiters[0]
		if b.usedProcs == b.procs || b.usedBytes+min(w.memory, b.bytes) > b.bytes {
			break
		}
		b.count(w, 1)
		b.start(w)
	}
	turn := slices.IndexFunc(b.turns, func(q *queue) bool {
		return !q.costly && q.waiters[0].memory <= b.usual && (q.Familiar || b.running[q.class] == 0)
	})
	if turn >= 0 && !b.reserveTaken {
		w := b.turns[turn].waiters[0]
		w.inReserve, b.reserveTaken = true, true
		b.start(w)
		// The caller that is next now may fit.
		b.serve()
	}
}

// start answers the first caller of a queue, which then has the last turn.
func (b *budget) start(w *waiter) {
	b.dequeue(w)
	if turn := b.turnOf(w.class); turn >= 0 {
		q := b.turns[turn]
		b.turns = append(slices.Delete(b.turns, turn, turn+1), q)
	}
	w.answer <- nil
}

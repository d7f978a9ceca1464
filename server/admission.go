package server

import (
	"context"
	"sync"
	"time"

	"accountserver"
)

const (
	// maxUnidentifiedLarge bounds the large bodies that wait or arrive before their caller is known.
	maxUnidentifiedLarge = 4
	// minSlowBodies keeps a small max_inflight_requests from refusing a caller whose
	// requests merely arrive together.
	minSlowBodies = 16
	// largeBodyBudget is the memory that all large bodies share, from their first
	// byte until their call ends.
	largeBodyBudget = 4 * MaxLargeBody
)

var errBusy = &accountserver.Error{
	Code: accountserver.CodeThrottled, Message: "the server is at max_inflight_requests: try again", RetryAfter: time.Second,
}

// admission is the limits on requests. Each kind of waiting has a limit of its
// own, so that no kind can crowd out the calls that are ready to run.
type admission struct {
	// inflight is the calls that this node is answering itself.
	inflight semaphore
	// forwarding is the calls that wait for the leader.
	forwarding semaphore
	// unidentified and unidentifiedLarge are the bodies that are being read before
	// their caller is known.
	unidentified, unidentifiedLarge semaphore
	// slowBodies is the bodies that known callers have yet to send.
	slowBodies  *perCallerLimit
	largeBodies *memoryBudget
}

func newAdmission(maxInflight int) admission {
	return admission{
		inflight: make(semaphore, maxInflight), forwarding: make(semaphore, maxInflight),
		unidentified: make(semaphore, maxInflight), unidentifiedLarge: make(semaphore, min(maxInflight, maxUnidentifiedLarge)),
		slowBodies: newPerCallerLimit(max(minSlowBodies, maxInflight/4)), largeBodies: newMemoryBudget(largeBodyBudget),
	}
}

// semaphore has a fixed number of slots, and never waits for one.
type semaphore chan struct{}

func (s semaphore) tryAcquire() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s semaphore) release() { <-s }

// perCallerLimit counts how many each caller holds of something that all callers need.
type perCallerLimit struct {
	each int

	mutex sync.Mutex
	held  map[string]int
}

func newPerCallerLimit(each int) *perCallerLimit {
	return &perCallerLimit{each: each, held: map[string]int{}}
}

// tryAcquire reports whether the actor was within its limit. If so, it must release.
func (l *perCallerLimit) tryAcquire(actor string) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.held[actor] >= l.each {
		return false
	}
	l.held[actor]++
	return true
}

func (l *perCallerLimit) release(actor string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.held[actor]--; l.held[actor] == 0 {
		delete(l.held, actor)
	}
}

// memoryBudget shares out bytes. No caller gets more than half, so one that sends
// slowly cannot stop the others. All unidentified callers count as one, "".
type memoryBudget struct {
	total int64

	mutex sync.Mutex
	used  int64
	held  map[string]int64
	// freed is closed, and replaced, each time that bytes are released.
	freed chan struct{}
}

func newMemoryBudget(total int64) *memoryBudget {
	return &memoryBudget{total: total, held: map[string]int64{}, freed: make(chan struct{})}
}

// acquire waits for the bytes, and reports whether it got them before ctx ended.
func (b *memoryBudget) acquire(ctx context.Context, actor string, bytes int64) bool {
	for {
		b.mutex.Lock()
		fits, freed := b.used+bytes <= b.total && b.held[actor]+bytes <= b.total/2, b.freed
		if fits {
			b.used += bytes
			b.held[actor] += bytes
		}
		b.mutex.Unlock()
		if fits {
			return true
		}
		select {
		case <-freed:
		case <-ctx.Done():
			return false
		}
	}
}

func (b *memoryBudget) release(actor string, bytes int64) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.used -= bytes
	if b.held[actor] -= bytes; b.held[actor] == 0 {
		delete(b.held, actor)
	}
	close(b.freed)
	b.freed = make(chan struct{})
}

package auth

import (
	"context"
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"accountserver"
)

const (
	freeFailures = 5
	firstDelay   = 2 * time.Second
	longestDelay = 5 * time.Minute
	// mostFailures is the count at which the delay has stopped growing.
	mostFailures = freeFailures + 8
	// decayInterval is the time without a failure that takes one failure off a count.
	decayInterval = 15 * time.Minute
	// mostFamiliar bounds the counts that one account has. Otherwise whoever once
	// knew the password would have free guesses at each address it had signed in from.
	mostFamiliar = 8
	// generationSize bounds the memory: four maps of this many small entries.
	generationSize = 1 << 16
)

// Throttle slows down guessing, by account and by client address. The zero value
// is ready for use.
//
// It holds no lock while a secret is checked, so right passwords that arrive
// together do not wait for each other. Parallel guesses gain nothing from that:
// when a delay begins, it cancels the checks that are under way and hides their
// outcomes, right or wrong.
type Throttle struct {
	mutex    sync.Mutex
	failures recent[failures]
	// familiar holds, for each account, the keys of the last addresses from which it
	// signed in. Failures at such an address are counted apart, so that guesses from
	// elsewhere cannot lock the owner out.
	familiar recent[[]uint64]
	// checks is about as long as the hasher's queue.
	checks map[*pendingCheck]struct{}
}

// Guesser is who tries a secret.
type Guesser struct {
	// Account is a user's id, or what was typed if that names nobody.
	Account string
	// Address is the client's network, or "".
	Address string
}

type pendingCheck struct {
	guesser Guesser
	cancel  context.CancelCauseFunc
}

type failures struct {
	count int
	// last is in Unix milliseconds.
	last int64
}

var throttleSeed = maphash.MakeSeed()

func (g Guesser) key() uint64 { return maphash.Comparable(throttleSeed, g) }

func (g Guesser) accountKey() uint64 { return Guesser{Account: g.Account}.key() }

// counts returns the keys of the counts that apply, the account's first.
func (t *Throttle) counts(g Guesser) []uint64 {
	if pairs, _ := t.familiar.get(g.accountKey()); g.Address == "" || slices.Contains(pairs, g.key()) {
		return []uint64{g.key()}
	}
	return []uint64{g.accountKey(), Guesser{Address: g.Address}.key()}
}

// isFamiliar reports whether the account has lately signed in from the address.
func (t *Throttle) isFamiliar(g Guesser) bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return g.Address != "" && len(t.counts(g)) == 1
}

// Admit returns throttled during a delay. Being refused does not lengthen it.
func (t *Throttle) Admit(g Guesser, now time.Time) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.admit(g, now)
}

// watch is Admit for a slow check, which runs under the returned context until
// done. A delay that begins meanwhile cancels it, with the refusal as the cause.
// Hiding its outcome would not do: a match takes less time than a mismatch.
func (t *Throttle) watch(ctx context.Context, g Guesser, now time.Time) (watched context.Context, done func(), err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if err := t.admit(g, now); err != nil {
		return nil, nil, err
	}
	check := &pendingCheck{guesser: g}
	watched, check.cancel = context.WithCancelCause(ctx)
	if t.checks == nil {
		t.checks = map[*pendingCheck]struct{}{}
	}
	t.checks[check] = struct{}{}
	return watched, func() {
		check.cancel(nil)
		t.mutex.Lock()
		defer t.mutex.Unlock()
		delete(t.checks, check)
	}, nil
}

func (t *Throttle) admit(g Guesser, now time.Time) error {
	var wait time.Duration
	for _, key := range t.counts(g) {
		if f, _ := t.failures.get(key); f.count >= freeFailures {
			delay := min(firstDelay<<(f.count-freeFailures), longestDelay)
			wait = max(wait, min(delay, time.UnixMilli(f.last).Add(delay).Sub(now)))
		}
	}
	if wait <= 0 {
		return nil
	}
	refusal := accountserver.CodeThrottled.Errorf("too many failed attempts: try again later")
	refusal.RetryAfter = (wait + time.Second - 1).Truncate(time.Second)
	return refusal
}

// Judge turns the outcome of a check into the caller's answer: throttled during
// a delay, and otherwise nil or login_failed.
func (t *Throttle) Judge(g Guesser, right bool, now time.Time) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if err := t.admit(g, now); err != nil || right {
		return err
	}
	for _, key := range t.counts(g) {
		f, _ := t.failures.get(key)
		forgiven := int(max(0, now.Sub(time.UnixMilli(f.last))/decayInterval))
		t.failures.put(key, failures{min(max(0, f.count-forgiven)+1, mostFailures), now.UnixMilli()})
	}
	for check := range t.checks {
		if refusal := t.admit(check.guesser, now); refusal != nil {
			check.cancel(refusal)
		}
	}
	return errLoginFailed()
}

// Clear forgets an account's failures. Call it only once every factor was right,
// or the password would buy endless tries at the second. The address keeps its
// count, since a guesser may have an account of its own.
func (t *Throttle) Clear(g Guesser) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.failures.remove(t.counts(g)[0])
	if g.Address == "" {
		return
	}
	pairs, _ := t.familiar.get(g.accountKey())
	pairs = slices.DeleteFunc(pairs, func(pair uint64) bool { return pair == g.key() })
	if len(pairs) == mostFamiliar {
		t.failures.remove(pairs[0])
		pairs = slices.Delete(pairs, 0, 1)
	}
	t.familiar.put(g.accountKey(), append(pairs, g.key()))
}

// reset forgets an account's failures, also those at its familiar addresses. An
// owner who has to ask for a reset has usually failed at one of those.
func (t *Throttle) reset(account string) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	key := Guesser{Account: account}.key()
	t.failures.remove(key)
	pairs, _ := t.familiar.get(key)
	for _, pair := range pairs {
		t.failures.remove(pair)
	}
}

// recent is a map that keeps the last generationSize keys that were put, and at
// most as many again. It takes every new key, which a cache that admits by
// frequency would not.
type recent[V any] struct{ young, old map[uint64]V }

func (r *recent[V]) get(key uint64) (V, bool) {
	if value, ok := r.young[key]; ok {
		return value, true
	}
	value, ok := r.old[key]
	return value, ok
}

func (r *recent[V]) put(key uint64, value V) {
	if r.young == nil || len(r.young) >= generationSize {
		r.young, r.old = map[uint64]V{}, r.young
	}
	r.young[key] = value
}

func (r *recent[V]) remove(key uint64) {
	delete(r.young, key)
	delete(r.old, key)
}

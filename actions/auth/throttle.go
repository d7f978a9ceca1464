package auth

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// ThrottleOptions is what the configuration says of the throttle.
type ThrottleOptions struct {
	// State is nil for a throttle that starts afresh.
	State *ThrottleState
	// SharedNetworks are those of webmail servers and the like, whose addresses
	// stand for many people and so have no count of their own.
	SharedNetworks []netip.Prefix
	// LogFailures logs each failure with its client's address.
	LogFailures bool
}

// Throttle slows down guessing, by account and by client address.
//
// It decides from memory. What it counts is reported to the store in batches, and
// what other nodes have counted is taken from there: see SyncThrottle.
//
// It holds no lock while a secret is checked, so right passwords that arrive
// together do not wait for each other. Parallel guesses gain nothing from that:
// when a delay begins, it cancels the checks that are under way and hides their
// outcomes, right or wrong.
type Throttle struct {
	options ThrottleOptions
	keyring *secrets.Keyring
	log     *slog.Logger
	*ThrottleState
}

// ThrottleState is what a throttle has counted. It outlives a configuration, so that a
// reload forgets no guess, no familiar address and no unlocking.
type ThrottleState struct {
	// syncing guards countsTaken: the Sequence up to which the stored counts have been merged.
	syncing     sync.Mutex
	countsTaken int64

	mutex  sync.Mutex
	counts recent[backend.ThrottleCount]
	// unsent is the changes to counts that have yet to be reported.
	unsent map[int64]*countChange
	// checks is about as long as the hasher's queue.
	checks map[*pendingCheck]struct{}
}

// NewThrottleState returns the state of a throttle that has counted nothing.
func NewThrottleState() *ThrottleState {
	return &ThrottleState{unsent: map[int64]*countChange{}, checks: map[*pendingCheck]struct{}{}}
}

func newThrottle(options ThrottleOptions, keyring *secrets.Keyring, log *slog.Logger) *Throttle {
	return &Throttle{options, keyring, log, cmp.Or(options.State, NewThrottleState())}
}

type pendingCheck struct {
	keys   countKeys
	cancel context.CancelCauseFunc
}

// familiar reports whether the account has signed in from the address lately.
// Failures there are counted apart, so that guesses from elsewhere cannot lock the owner out.
func (t *Throttle) familiar(keys countKeys) bool {
	account, _ := t.counts.get(keys.account)
	return keys.pair != 0 && slices.Contains(account.Familiar.V, keys.pair)
}

// applicable returns the counts that apply, the account's or the pair's first.
func (t *Throttle) applicable(keys countKeys) []int64 {
	switch {
	case keys.pair == 0:
		return []int64{keys.account}
	case t.familiar(keys):
		return []int64{keys.pair}
	}
	return []int64{keys.account, keys.address}
}

// isFamiliar reports whether the account has lately signed in from the address.
func (t *Throttle) isFamiliar(g Guesser) bool {
	keys := t.keysOf(g)
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.familiar(keys)
}

// Admit returns throttled during a delay. Being refused does not lengthen it.
func (t *Throttle) Admit(g Guesser, now time.Time) error {
	keys := t.keysOf(g)
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.admit(keys, now)
}

// watch is Admit for a slow check, which runs under the returned context until
// done. A delay that begins meanwhile cancels it, with the refusal as the cause.
// Hiding its outcome would not do: a match takes less time than a mismatch.
func (t *Throttle) watch(ctx context.Context, g Guesser, now time.Time) (watched context.Context, done func(), err error) {
	check := &pendingCheck{keys: t.keysOf(g)}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if err := t.admit(check.keys, now); err != nil {
		return nil, nil, err
	}
	watched, check.cancel = context.WithCancelCause(ctx)
	t.checks[check] = struct{}{}
	return watched, func() {
		check.cancel(nil)
		t.mutex.Lock()
		defer t.mutex.Unlock()
		delete(t.checks, check)
	}, nil
}

func (t *Throttle) admit(keys countKeys, now time.Time) error {
	var wait time.Duration
	for _, key := range t.applicable(keys) {
		count, _ := t.counts.get(key)
		own := delayLeft(count, now)
		if account, _ := t.counts.get(keys.account); own > 0 && key == keys.address && keys.userID != "" && account.BlockedPair != keys.pair {
			// This is how user/get_lock knows of it, and user/unlock can lift it.
			t.change(countChange{Digest: keys.account, UserID: keys.userID, BlockedAddress: keys.address, BlockedPair: keys.pair}, now)
		}
		wait = max(wait, own)
	}
	if wait <= 0 {
		return nil
	}
	refusal := accountserver.CodeThrottled.Errorf("too many failed attempts: try again later")
	refusal.RetryAfter = (wait + time.Second - 1).Truncate(time.Second)
	return refusal
}

// Judge turns the outcome of a check of a password into the caller's answer:
// throttled during a delay, and otherwise nil or login_failed.
func (t *Throttle) Judge(g Guesser, right bool, now time.Time) error {
	return t.judge(g, right, api.LockWrongPassword, now)
}

func (t *Throttle) judge(g Guesser, right bool, reason api.LockReason, now time.Time) error {
	keys := t.keysOf(g)
	if refusal := t.admitAndCount(keys, right, reason, now); refusal != nil || right {
		return refusal
	}
	// A user's own word for its address could get someone else banned.
	if t.options.LogFailures && keys.pair != 0 && !g.Address.fromOwner {
		t.log.Warn("authentication failed", "remote_addr", g.Address.ip.String())
	}
	return errLoginFailed()
}

func (t *Throttle) admitAndCount(keys countKeys, right bool, reason api.LockReason, now time.Time) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if err := t.admit(keys, now); err != nil || right {
		return err
	}
	for _, key := range t.applicable(keys) {
		failure := countChange{Digest: key, Added: 1, Reason: reason}
		if key != keys.address {
			failure.UserID = keys.userID
		}
		failure.At = max(backend.TimeOf(now), t.current(key, now).ClearedThrough+1)
		t.change(failure, now)
	}
	for check := range t.checks {
		if refusal := t.admit(check.keys, now); refusal != nil {
			check.cancel(refusal)
		}
	}
	return nil
}

// Clear forgets an account's failures. Call it only once every factor was right,
// or the password would buy endless tries at the second. The address keeps its
// count, since a guesser may have an account of its own.
func (t *Throttle) Clear(g Guesser, now time.Time) {
	keys := t.keysOf(g)
	t.mutex.Lock()
	defer t.mutex.Unlock()
	key := t.applicable(keys)[0]
	if count := t.current(key, now); count.Failures > 0 || count.BlockedPair != 0 {
		t.clear(key, keys.userID, 0, now)
	}
	if keys.pair == 0 {
		return
	}
	if !t.familiar(keys) {
		t.change(countChange{Digest: keys.account, UserID: keys.userID, Familiar: []int64{keys.pair}}, now)
		return
	}
	// The order of use matters only to this node, so it costs no write.
	account := t.current(keys.account, now)
	account.Familiar.V = withFamiliar(account.Familiar.V, keys.pair)
	t.counts.put(keys.account, account)
}

// clear forgets the failures that this node knows of, and all others up to through.
func (t *Throttle) clear(key int64, userID string, through backend.Time, now time.Time) {
	count := t.current(key, now)
	t.change(countChange{Digest: key, UserID: userID, ClearThrough: max(through, count.FailedAt, count.ClearedThrough+1)}, now)
}

// reset forgets a user's failures at its familiar addresses too, which is where an
// owner who then needs an administrator has made them. An address whose own count
// held the user up becomes a familiar one. guessed is a Guesser.Account.
func (t *Throttle) reset(guessed string, now time.Time) {
	keys := t.keysOf(Guesser{Account: guessed})
	key, userID := keys.account, keys.userID
	t.mutex.Lock()
	defer t.mutex.Unlock()
	account := t.current(key, now)
	for _, key := range append([]int64{key}, account.Familiar.V...) {
		t.clear(key, userID, backend.TimeOf(now), now)
	}
	if account.BlockedPair != 0 {
		t.change(countChange{Digest: key, UserID: userID, Familiar: []int64{account.BlockedPair}}, now)
	}
}

// lock sums up the counts of a user. The time in it is not yet rounded.
func (t *Throttle) lock(userID string, now time.Time) (state api.UserLockReply) {
	key := t.keysOf(Guesser{Account: userID}).account
	t.mutex.Lock()
	defer t.mutex.Unlock()
	account := t.current(key, now)
	note := func(count backend.ThrottleCount, reason api.LockReason) {
		state.Locked = state.Locked || delayLeft(count, now) > 0
		if failuresLeft(count, backend.TimeOf(now)) > 0 && !count.FailedAt.Std().Before(state.LastFailureAt) {
			state.LastReason, state.LastFailureAt = reason, count.FailedAt.Std()
		}
	}
	for _, key := range append([]int64{key}, account.Familiar.V...) {
		count := t.current(key, now)
		state.Failures = max(state.Failures, int(failuresLeft(count, backend.TimeOf(now))))
		note(count, api.LockReason(count.Reason))
	}
	if address := t.current(account.BlockedAddress, now); address.Failures >= freeFailures && state.Failures < freeFailures {
		state.LastFailureAt = time.Time{}
		note(address, api.LockAddressThrottled)
	}
	return state
}

func (t *Throttle) current(key int64, now time.Time) backend.ThrottleCount {
	count, _ := t.counts.get(key)
	return withoutFalseFuture(count, now)
}

// change applies a change here at once, and keeps it for the next report.
func (t *Throttle) change(c countChange, now time.Time) {
	t.counts.put(c.Digest, c.apply(t.current(c.Digest, now)))
	if earlier := t.unsent[c.Digest]; earlier != nil {
		earlier.absorb(c)
	} else if len(t.unsent) < maxUnsent {
		t.unsent[c.Digest] = &c
	}
}

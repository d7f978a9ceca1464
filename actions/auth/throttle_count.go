package auth

import (
	"cmp"
	"slices"
	"time"

	"accountserver/api"
	"accountserver/backend"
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
	// generationSize bounds the memory: two maps of this many counts.
	generationSize = 1 << 16
)

// delayLeft is how long a count still holds attempts up. It is 0 or less if it does not.
func delayLeft(count backend.ThrottleCount, now time.Time) time.Duration {
	if count = withoutFalseFuture(count, now); count.Failures < freeFailures {
		return 0
	}
	delay := min(firstDelay<<(count.Failures-freeFailures), longestDelay)
	return min(delay, count.FailedAt.Std().Add(delay).Sub(now))
}

func failuresLeft(count backend.ThrottleCount, at backend.Time) int64 {
	return max(0, count.Failures-max(0, int64(at-count.FailedAt)/decayInterval.Milliseconds()))
}

// withoutFalseFuture forgets what was counted while the clock was far ahead. Its
// delay would otherwise last until that time has come.
func withoutFalseFuture(count backend.ThrottleCount, now time.Time) backend.ThrottleCount {
	if max(count.FailedAt, count.ClearedThrough) > backend.TimeOf(now.Add(longestDelay)) {
		count.Failures, count.FailedAt, count.ClearedThrough = 0, 0, 0
	}
	return count
}

// withFamiliar returns a new list in which pair is the newest.
func withFamiliar(pairs []int64, pair int64) []int64 {
	pairs = append(slices.DeleteFunc(slices.Clone(pairs), func(known int64) bool { return known == pair }), pair)
	return pairs[max(0, len(pairs)-mostFamiliar):]
}

// countChange is what happened to one count on one node. Its parts apply in the
// order of its fields. Its JSON travels between nodes.
type countChange struct {
	Digest int64  `json:"digest"`
	UserID string `json:"user_id,omitzero"`
	// ClearThrough forgets the failures up to that time.
	ClearThrough backend.Time `json:"clear_through,omitzero"`
	// Added is how many failures came, the last of them At this time.
	Added  int64          `json:"added,omitzero"`
	At     backend.Time   `json:"at,omitzero"`
	Reason api.LockReason `json:"reason,omitzero"`

	Familiar       []int64 `json:"familiar,omitzero"`
	BlockedAddress int64   `json:"blocked_address,omitzero"`
	BlockedPair    int64   `json:"blocked_pair,omitzero"`
}

// apply is how both a node and the store take a change. Since failures and their
// clearing carry times, a report that arrives late cannot undo a newer one.
func (c *countChange) apply(count backend.ThrottleCount) backend.ThrottleCount {
	count.Digest, count.UserID = c.Digest, cmp.Or(c.UserID, count.UserID)
	if c.ClearThrough > count.ClearedThrough {
		count.ClearedThrough, count.BlockedAddress, count.BlockedPair = c.ClearThrough, 0, 0
		if count.FailedAt <= c.ClearThrough {
			count.Failures, count.Reason = 0, ""
		}
	}
	if c.Added > 0 && c.At > count.ClearedThrough {
		count.Failures = min(failuresLeft(count, c.At)+c.Added, mostFailures)
		count.FailedAt, count.Reason = max(count.FailedAt, c.At), string(c.Reason)
	}
	for _, pair := range c.Familiar {
		count.Familiar.V = withFamiliar(count.Familiar.V, pair)
	}
	if c.BlockedPair != 0 {
		count.BlockedAddress, count.BlockedPair = c.BlockedAddress, c.BlockedPair
	}
	return count
}

// absorb makes c stand for itself and then a later change.
func (c *countChange) absorb(later countChange) {
	if later.ClearThrough != 0 {
		c.ClearThrough, c.Added, c.BlockedAddress, c.BlockedPair = later.ClearThrough, 0, 0, 0
	}
	if later.Added > 0 {
		c.Added, c.At, c.Reason = c.Added+later.Added, later.At, later.Reason
	}
	for _, pair := range later.Familiar {
		c.Familiar = withFamiliar(c.Familiar, pair)
	}
	if later.BlockedPair != 0 {
		c.BlockedAddress, c.BlockedPair = later.BlockedAddress, later.BlockedPair
	}
}

// merge takes a stored count into this node's own. The stored one may lack this
// node's latest changes, whether they are still unsent or on their way.
func merge(own, stored backend.ThrottleCount, unsent *countChange) backend.ThrottleCount {
	merged := (&countChange{Digest: stored.Digest, UserID: stored.UserID, ClearThrough: stored.ClearedThrough}).apply(own)
	if stored.FailedAt > merged.ClearedThrough {
		failures := stored.Failures
		if unsent != nil {
			failures = min(failures+unsent.Added, mostFailures)
		}
		// Without this node's last clearing, the stored count still has the failures before it.
		if stored.ClearedThrough >= own.ClearedThrough {
			if stored.FailedAt >= own.FailedAt {
				merged.Failures, merged.FailedAt, merged.Reason = failures, stored.FailedAt, stored.Reason
			} else {
				merged.Failures = max(merged.Failures, failures)
			}
		}
	}
	for _, pair := range stored.Familiar.V {
		if !slices.Contains(merged.Familiar.V, pair) {
			merged.Familiar.V = withFamiliar(merged.Familiar.V, pair)
		}
	}
	if stored.BlockedPair != 0 && stored.ClearedThrough >= own.ClearedThrough {
		merged.BlockedAddress, merged.BlockedPair = stored.BlockedAddress, stored.BlockedPair
	}
	return merged
}

// recent is a map that keeps the last generationSize keys that were put, and at
// most as many again. It takes every new key, which a cache that admits by
// frequency would not.
type recent[V any] struct{ young, old map[int64]V }

func (r *recent[V]) get(key int64) (V, bool) {
	if value, ok := r.young[key]; ok {
		return value, true
	}
	value, ok := r.old[key]
	return value, ok
}

func (r *recent[V]) put(key int64, value V) {
	if r.young == nil || len(r.young) >= generationSize {
		r.young, r.old = map[int64]V{}, r.young
	}
	r.young[key] = value
}

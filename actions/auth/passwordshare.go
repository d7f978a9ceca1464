package auth

import (
	"cmp"
	"context"
	"crypto/hmac"

	"accountserver/backend"
	"accountserver/internal/pwhash"
)

// maxSharers bounds the checks that wait for one verification. Any more go to the
// hasher, whose queue is bounded too.
const maxSharers = 256

// verification is a check of a secret that is under way. Checks of the same secret that
// arrive meanwhile wait for its outcome, as a page's images do when the cache is cold.
type verification struct {
	digest  []byte
	sharers int
	// done is closed once the fields below are final. answered is false if the check
	// was cancelled or refused, which says nothing about the secret.
	done     chan struct{}
	answered bool
	result   pwhash.Result
}

// join returns the verification to wait for, or else a new one that the caller must run.
//
// Another secret takes the slot over, for the reason that it ends a memory: many guesses
// at once could otherwise all be compared with the owner's, without a hash.
func (c *passwordCache) join(slot int64, digest []byte) (v *verification, isNew bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if v = c.underWay[slot]; v != nil && hmac.Equal(v.digest, digest) && v.sharers < maxSharers {
		v.sharers++
		return v, false
	}
	v = &verification{digest: digest, done: make(chan struct{})}
	c.underWay[slot] = v
	return v, true
}

func (c *passwordCache) run(slot int64, v *verification, verify func() (pwhash.Result, error)) (pwhash.Result, error) {
	defer func() {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		if c.underWay[slot] == v {
			delete(c.underWay, slot)
		}
		close(v.done)
	}()
	result, err := verify()
	v.result, v.answered = result, err == nil
	return result, err
}

// share calls verify, unless a check of the same secret is under way and comes to an
// answer. It shares no error, so one caller's cancellation fails no other.
func (c *passwordCache) share(ctx context.Context, cl *claim, hash, secret string, verify func() (pwhash.Result, error)) (pwhash.Result, error) {
	if c == nil {
		return verify()
	}
	// The checks of an unknown name share too, or the time of several would show which names exist.
	account := cmp.Or(cl.account, &backend.Account{ID: cl.guesser.Account})
	slot, digest := c.slot(account, hash), c.digest("check", account, hash, secret)
	for ctx.Err() == nil {
		v, isNew := c.join(slot, digest)
		if isNew {
			return c.run(slot, v, verify)
		}
		select {
		case <-ctx.Done():
		case <-v.done:
			if v.answered {
				return v.result, nil
			}
		}
	}
	return pwhash.Result{}, ctx.Err()
}

package actions

import (
	"sync"
	"time"

	"golang.org/x/time/rate"

	"accountserver"
	"accountserver/api"
)

// sparesPerMinute is what each credential may still write when its user's allowance is
// spent, so that a thief with one session cannot keep the owner from ending it.
const sparesPerMinute = 5

var errOwnerRate = &accountserver.Error{
	Code: accountserver.CodeThrottled, Message: "this user has made more than owner_writes_per_minute changes: try again", RetryAfter: time.Minute / sparesPerMinute,
}

// ownerRate limits what a user without the call's permission adds to the store: its
// writes, and the audit entries of its refusals. A minute's allowance may go at once.
type ownerRate struct {
	// perMinute is 0 for no limit.
	perMinute int
	steady    func() time.Time

	mutex sync.Mutex
	// A bucket is full again after a minute, so older ones are dropped.
	buckets, earlier map[bucketKey]*rate.Limiter
	turned           time.Time
}

type bucketKey struct{ actor, credential string }

// take counts one write, or returns throttled.
func (r *ownerRate) take(c *Call) error {
	who := c.Caller
	if r.perMinute == 0 || who.UserID == "" || who.CanSomewhere(c.Descriptor.Access.Permission) {
		return nil
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	now := r.steady()
	if r.buckets == nil || now.Sub(r.turned) >= time.Minute {
		r.buckets, r.earlier, r.turned = map[bucketKey]*rate.Limiter{}, r.buckets, now
	}
	// A credential that has helped to spend the allowance has spent its spares too.
	spare := r.bucket(bucketKey{who.Actor, who.Credential}, min(sparesPerMinute, r.perMinute)).AllowN(now, 1)
	if r.bucket(bucketKey{actor: who.UserID}, r.perMinute).AllowN(now, 1) || spare && !makesCredential(c.Descriptor) {
		return nil
	}
	return errOwnerRate
}

// makesCredential is true of the calls that would turn one spare into a new credential's five.
func makesCredential(call *api.Descriptor) bool {
	return call.Path == api.APIKeyCreate.Path || call.Path == api.PKICertificateRequestOwn.Path || call.Path == api.PKICertificateRenew.Path
}

func (r *ownerRate) bucket(key bucketKey, perMinute int) *rate.Limiter {
	if r.buckets[key] == nil {
		if r.buckets[key] = r.earlier[key]; r.buckets[key] == nil {
			r.buckets[key] = rate.NewLimiter(rate.Limit(perMinute)/60, perMinute)
		}
	}
	return r.buckets[key]
}

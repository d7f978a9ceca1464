package actions

import (
	"slices"

	"accountserver/api"
	"accountserver/backend/cache"
	"accountserver/internal/strictjson"
	"accountserver/validators"
)

// maxTouched bounds the tags that are kept for a store that is behind.
const maxTouched = 100_000

// noteTouched remembers what a write changed, for as long as the store is behind.
func (f *Follower) noteTouched(c Commit) {
	number := c.Revision.Number
	switch {
	case !f.lacks(number):
	case len(f.touched)+len(c.Tags) > maxTouched:
		f.untold = max(f.untold, number)
	default:
		for _, tag := range c.Tags {
			f.touched[tag] = max(f.touched[tag], number)
		}
	}
}

// lacks reports whether the store may be without the write of this number.
func (f *Follower) lacks(number int64) bool {
	return f.shared && f.stored.Number < number ||
		slices.ContainsFunc(f.awaited, func(w awaited) bool { return w.mark.ID != "" && w.number <= number })
}

// Doubts reports whether a write that the store lacks may have changed the
// caller, or the user whose credential the call checks. An answer from here
// could then accept what the leader has revoked.
func (f *Follower) Doubts(call *api.Descriptor, in Input) bool {
	tags := in.Caller.Tags
	if call.SpendsCredential {
		// The call itself refuses a body that is at fault.
		var checked api.UserRequest
		_, _ = strictjson.Decode(in.Body, strictjson.Options{Loose: true}, &checked)
		tags = append(slices.Clip(tags), AccountTag(validators.Fold(checked.Username)))
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.lacks(f.untold) || slices.ContainsFunc(tags, func(tag cache.Tag) bool { return f.lacks(f.touched[tag]) })
}

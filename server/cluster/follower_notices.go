package cluster

import (
	"slices"

	"accountserver/actions"
	"accountserver/backend"
)

// maxChangedTags bounds the tags that are kept for a store that is behind.
const maxChangedTags = 100_000

// hearNotice takes a notice from a node that leads: its writes, or as a
// heartbeat, a Commit that covers no revision.
func (f *Follower) hearNotice(commits []actions.Commit) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, c := range commits {
		// A deposed leader may still send notices, so they cannot change the epoch.
		if c.Revision.Epoch != f.leaderRevision.Epoch {
			f.pipeline.Invalidations().Invalidate(c.Tags...)
			continue
		}
		f.lastNotice = f.now()
		f.apply(c, false)
	}
}

// hearReply takes the position that the configured leader gave in a reply. own
// says that the reply is to a write, which reads on this node must reflect from now on.
func (f *Follower) hearReply(c actions.Commit, own bool) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	epoch := c.Revision.Epoch
	// A reply from the epoch that both the store and the leader have left was only delayed.
	late := f.epochConfirmed && epoch == f.formerEpoch && epoch != f.leaderRevision.Epoch
	if epoch == "" || late {
		f.pipeline.Invalidations().Invalidate(c.Tags...)
		return
	}
	f.epochConfirmed = true
	if f.lastOwn.Epoch != epoch {
		f.lastOwn = backend.Revision{}
	}
	if own && !f.lastOwn.Covers(c.Revision) {
		f.lastOwn = c.Revision
	}
	if same := epoch == f.storeRevision.Epoch; epoch != f.leaderRevision.Epoch || same != f.sameDatabase {
		f.reset(c.Revision, same)
	}
	f.apply(c, own)
	if own && c.After == c.Revision.Number {
		// The reply was a stored one, which does not say what its write changed.
		f.closeGap(c.After)
	}
}

// apply takes one write, or a bare position, of the present epoch.
func (f *Follower) apply(c actions.Commit, own bool) {
	number, now := c.Revision.Number, f.now()
	f.lastContact = now
	if f.directory && c.Mark.ID != "" {
		f.addPending(pendingWrite{number: c.Mark.Number, mark: c.Mark, since: now, own: own})
	}
	if own || number > f.leaderRevision.Number {
		f.addPending(pendingWrite{number: number, since: now, own: own})
	}
	f.leaderRevision.Number = max(f.leaderRevision.Number, number)
	// Caching stops before the tags are invalidated, or an old value could slip in between.
	f.updateFlags()
	f.pipeline.Invalidations().Invalidate(c.Tags...)
	f.rememberTags(c)
	f.countAsInvalidated(c)
}

func (f *Follower) addPending(next pendingWrite) {
	// Each heartbeat repeats the last watermark. A write that is pending already is
	// added again only if that says more: a watermark, or that it is our own.
	repeats := func(w pendingWrite) bool {
		return w.number == next.number && (w.mark == next.mark || next.mark.ID == "") && (w.own || !next.own)
	}
	if f.storeHas(next) || slices.ContainsFunc(f.pending, repeats) {
		return
	}
	if len(f.pending) < maxPending {
		f.pending = append(f.pending, next)
		return
	}
	// The list is full, so its last entry stands for all the later writes too.
	last := &f.pending[maxPending-1]
	if next.mark.ID != "" && (next.number > last.number || last.mark.ID == "") {
		last.mark, last.since = next.mark, next.since
	}
	last.number, last.own = max(last.number, next.number), last.own || next.own
}

// rememberTags keeps what a write changed for as long as the store lacks it.
func (f *Follower) rememberTags(c actions.Commit) {
	number := c.Revision.Number
	switch {
	case !f.storeMayLack(number):
	case len(f.changedAt)+len(c.Tags) > maxChangedTags:
		f.unknownChangesThrough = max(f.unknownChangesThrough, number)
	default:
		for _, tag := range c.Tags {
			f.changedAt[tag] = max(f.changedAt[tag], number)
		}
	}
}

// countAsInvalidated moves invalidatedThrough past a write once no earlier one is
// missing, and then past those that were waiting for it.
func (f *Follower) countAsInvalidated(c actions.Commit) {
	isWrite, isNext := c.Revision.Number > c.After, c.After == f.invalidatedThrough
	if isWrite && c.After >= f.invalidatedThrough && (isNext || len(f.outOfOrder) < maxPending) {
		f.outOfOrder[c.After] = c.Revision.Number
	}
	for f.outOfOrder[f.invalidatedThrough] != 0 {
		after := f.invalidatedThrough
		f.invalidatedThrough = f.outOfOrder[after]
		delete(f.outOfOrder, after)
	}
}

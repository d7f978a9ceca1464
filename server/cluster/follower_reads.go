package cluster

import (
	"context"
	"slices"
	"time"

	"accountserver/backend"
	"accountserver/backend/cache"
)

// noticeWait lets a notice, or a replica, catch up with a client that is quick
// to read what it wrote.
const noticeWait = 20 * time.Millisecond

// Reached reports whether reads here are sure to reflect the write at a
// revision. If not, the leader must answer.
func (f *Follower) Reached(ctx context.Context, wanted backend.Revision) bool {
	// A directory has no revision to compare.
	if f.directory {
		return false
	}
	if f.reflects(wanted, false) || f.pollBriefly(ctx) && f.reflects(wanted, false) {
		return true
	}
	time.Sleep(noticeWait)
	return f.pollBriefly(ctx) && f.reflects(wanted, true)
}

// reflects reports whether both the store and the caches have the write. With
// dropCaches it waits no longer for a notice that is missing.
func (f *Follower) reflects(wanted backend.Revision, dropCaches bool) bool {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if !f.sameDatabase || !f.storeRevision.Covers(wanted) {
		return false
	}
	if dropCaches || f.since(f.lastNotice) > maxSilence {
		f.closeGap(wanted.Number)
	}
	return f.invalidatedThrough >= wanted.Number
}

// pollBriefly leaves a request the time to ask the leader instead.
func (f *Follower) pollBriefly(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	return f.PollStore(ctx) == nil
}

// Lagging reports whether the leader should answer reads if it can: the store
// lacks a write that this node forwarded, or has lacked another for too long.
func (f *Follower) Lagging(ctx context.Context) bool {
	return f.lagging.Load() && (!f.pollBriefly(ctx) || f.lagging.Load())
}

// Stale reports whether a write that the store lacks may have changed something
// with one of these tags. An answer from here could then accept a credential that
// the leader has revoked.
func (f *Follower) Stale(tags ...cache.Tag) bool {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	// While a notice is missing, any tag may be among those of its write.
	unknownThrough := f.unknownChangesThrough
	if f.invalidatedThrough < f.leaderRevision.Number {
		unknownThrough = f.leaderRevision.Number
	}
	return f.storeMayLack(unknownThrough) || slices.ContainsFunc(tags, func(tag cache.Tag) bool { return f.storeMayLack(f.changedAt[tag]) })
}

func (f *Follower) storeMayLack(number int64) bool {
	return f.sameDatabase && f.storeRevision.Number < number ||
		slices.ContainsFunc(f.pending, func(w pendingWrite) bool { return w.mark.ID != "" && w.number <= number })
}

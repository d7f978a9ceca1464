package cluster

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/backend/cache"
)

const (
	// maxSilence is how long a follower trusts its caches without word from the leader.
	maxSilence = 3 * time.Second
	// maxLag is how long its store may lack a write before reads go to the leader.
	maxLag = 2 * time.Second
	// maxPending bounds the writes that wait for the store, and those that wait
	// for the notice of an earlier one.
	maxPending = 1024
	// restoreTime is how long nothing stays cached after a database has gone back. A
	// dump is loaded table by table, and the revision may be among the first.
	restoreTime = time.Minute
)

// followerPipeline is what a follower uses of the pipeline.
type followerPipeline interface {
	Read() backend.Tables
	Invalidations() *cache.Invalidations
	DropCaches()
}

type followerOptions struct {
	pipeline  followerPipeline
	now       func() time.Time
	log       *slog.Logger
	directory bool
	// elected says that the leader is elected on this node's database.
	elected      bool
	hasHadLeader func(context.Context) (bool, error)
	// remembered is what this node knew before it started to follow.
	remembered memory
}

// Follower is the state of a node that does not write. A write reaches it in two
// independent ways: as a notice from the leader, which says what changed, and as
// data in its store, which the database replicates. Either may come first, and
// a notice may be late or lost. Follower keeps three promises through all that:
//
//   - A write that it hears of invalidates its tags at once, and nothing more is
//     cached until the store has that write. So an old value cannot be cached again.
//   - Revisions number the writes, so a write that it did not hear of shows as a
//     gap. A gap that is still open at the next tick empties the caches.
//   - It knows which writes the store lacks, so a read that must not miss them can
//     go to the leader, or be refused.
//
// Revision numbers compare only within an epoch, so a new epoch resets all this.
type Follower struct {
	followerOptions
	// These repeat the state below, for reads to look at without the lock.
	detached, behind, lagging atomic.Bool

	mutex sync.Mutex
	// retired says that the node has changed its role, and the caches are no longer ours.
	retired bool

	// sameDatabase says that the SQL database is the leader's, or a replica of it.
	sameDatabase bool
	// storeRevision is how far that database was last seen to be. formerEpoch is the
	// epoch that it had before its present one.
	storeRevision backend.Revision
	formerEpoch   string
	// wentBackAt is when that database was last seen to have lost writes.
	wentBackAt time.Time
	// directoryThrough is the last revision that the LDAP directory was seen to have.
	directoryThrough int64

	// leaderRevision is the leader's last write that is known of.
	leaderRevision backend.Revision
	// epochConfirmed says that the leader itself has told its epoch since the start.
	epochConfirmed bool
	// lastContact is the last word of any kind from the leader, and lastNotice its last notice.
	lastContact, lastNotice time.Time
	// wasSilent says that the leader was already silent at the last tick.
	wasSilent bool

	// Every write up to invalidatedThrough has been applied to the caches.
	invalidatedThrough int64
	// outOfOrder holds, by Commit.After, the revisions of writes that were heard of
	// before an earlier one.
	outOfOrder map[int64]int64
	// dueAtNextTick is the revision that invalidatedThrough must reach by then.
	dueAtNextTick int64

	// pending is the writes that were heard of and that the store still lacks, oldest first.
	pending []pendingWrite
	// lastOwn is the last write that reads here must reflect at once, until the store has
	// it or the leader leaves its epoch: one that this node forwarded, remembered over a
	// restart, or saw its store lose. Unlike pending, it outlasts a reset.
	lastOwn backend.Revision
	// changedAt has, for each tag, the last pending write that changed it.
	changedAt map[cache.Tag]int64
	// Up to unknownChangesThrough, there are writes whose tags this node never learnt.
	unknownChangesThrough int64
}

// pendingWrite is a write that the store has not yet been seen to have.
type pendingWrite struct {
	number int64
	// mark is zero unless the write must also show in the directory.
	mark actions.Watermark
	// since is when it was heard of.
	since time.Time
	// own says that this node forwarded it, so its client may read it next.
	own bool
}

func newFollower(options followerOptions) *Follower {
	f := &Follower{followerOptions: options, lastContact: options.now(), lastOwn: options.remembered.Revision}
	f.reset(options.remembered.Revision, false)
	return f
}

func (f *Follower) retire() {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.retired = true
}

func (f *Follower) since(t time.Time) time.Duration { return f.now().Sub(t) }

// reset forgets all that was known by revision numbers, and starts again from one.
func (f *Follower) reset(at backend.Revision, sameDatabase bool) {
	f.sameDatabase, f.leaderRevision, f.directoryThrough = sameDatabase, at, 0
	f.invalidatedThrough, f.outOfOrder, f.dueAtNextTick = at.Number, map[int64]int64{}, 0
	f.pending = []pendingWrite{{number: at.Number, since: f.now()}}
	if at.Epoch == f.remembered.Revision.Epoch {
		for _, mark := range f.remembered.Marks {
			f.addPending(pendingWrite{number: mark.Number, mark: mark, since: f.now(), own: true})
		}
	}
	f.changedAt, f.unknownChangesThrough = map[cache.Tag]int64{}, at.Number
	f.updateFlags()
	f.pipeline.DropCaches()
}

// closeGap drops the caches unless every write up to number has been heard of.
func (f *Follower) closeGap(number int64) {
	if f.invalidatedThrough < number {
		f.pipeline.DropCaches()
		f.invalidatedThrough, f.unknownChangesThrough = f.leaderRevision.Number, f.leaderRevision.Number
		clear(f.outOfOrder)
	}
}

// updateFlags forgets the pending writes that the store now has, and suspends
// caching while any are left.
func (f *Follower) updateFlags() {
	f.pending = slices.DeleteFunc(f.pending, f.storeHas)
	behind := len(f.pending) > 0
	if !behind {
		clear(f.changedAt)
	}
	f.detached.Store(!f.sameDatabase)
	f.behind.Store(behind)
	if f.storeRevision.Covers(f.lastOwn) {
		f.lastOwn = backend.Revision{}
	}
	lacksOwn := f.sameDatabase && f.lastOwn.Epoch != "" || slices.ContainsFunc(f.pending, func(w pendingWrite) bool { return w.own })
	f.lagging.Store(lacksOwn || f.lag() > maxLag)
	if !f.retired {
		f.pipeline.Invalidations().Suspend(behind)
	}
}

func (f *Follower) storeHas(w pendingWrite) bool {
	inSQL := !f.sameDatabase || f.storeRevision.Number >= w.number
	return inSQL && (w.mark.ID == "" || f.directoryThrough >= w.number)
}

func (f *Follower) lag() time.Duration {
	if len(f.pending) == 0 {
		return 0
	}
	return f.since(f.pending[0].since)
}

// Status is how far a follower is behind. Its field names travel between nodes.
type Status struct {
	// Epoch is the leader's, or "" if that is not known.
	Epoch string
	// Missing is how many of the leader's revisions the store lacks, and Lag how
	// long it has lacked the oldest.
	Missing int64
	Lag     time.Duration
	// Version and Leading are set in the reply to a notice.
	Version string
	Leading bool
}

// memory returns what the follower must still know after a restart.
func (f *Follower) memory() memory {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	known := memory{Revision: f.leaderRevision}
	for _, w := range f.pending {
		if w.mark.ID != "" {
			known.Marks = append(known.Marks, w.mark)
		}
	}
	return known
}

// Status returns the follower's present state.
func (f *Follower) Status() Status {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	status := Status{Epoch: f.leaderRevision.Epoch, Lag: f.lag()}
	if len(f.pending) > 0 {
		status.Missing = f.leaderRevision.Number - f.pending[0].number + 1
	}
	return status
}

// Behind reports whether the store lacks a write that the follower has heard of.
func (f *Follower) Behind() bool { return f.behind.Load() }

// Detached reports whether this node's SQL database is not known to be the
// leader's. No read may then be answered from it.
func (f *Follower) Detached() bool { return f.detached.Load() }

package actions

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"accountserver/backend"
	"accountserver/backend/cache"
)

const (
	// maxSilence is how long a follower trusts its caches without word from the leader.
	maxSilence = 3 * time.Second
	// maxLag is how long its store may lack a write before reads go to the leader.
	maxLag = 2 * time.Second
	// maxKept bounds the writes that wait for the store, or for an earlier one.
	maxKept = 1024
)

// FollowOptions is what a follower knows before it hears from its leader.
type FollowOptions struct {
	// LeaderEpoch is the last that this node heard, if any.
	LeaderEpoch string
	// Seeded reports whether a leader has ever written to the store.
	Seeded func(context.Context) (bool, error)
}

// Follower keeps the caches of a node that does not write true to the leader,
// and knows how far its store is behind.
//
// A write that it hears of invalidates its tags at once, and nothing more is
// cached until the store has that write. Revisions number the writes, so one
// that was not heard of shows as a gap, which invalidates everything.
type Follower struct {
	pipeline *Pipeline
	seeded   func(context.Context) (bool, error)
	// detached, behind and lagging are what settle last found, for reads to
	// look at without the lock.
	detached, behind, lagging atomic.Bool

	mutex   sync.Mutex
	retired bool
	// shared says that the SQL database is the leader's, or a replica of it.
	shared      bool
	stored      backend.Revision
	formerEpoch string
	// latest is the leader's last write that is known of. Up to accounted, in the
	// same epoch, every write has invalidated the caches. overdue is latest at the last Tick.
	latest             backend.Revision
	accounted, overdue int64
	// early holds, by Commit.After, the revisions of writes heard before their turn.
	early   map[int64]int64
	awaited []awaited
	// touched has the last revision to change each tag, while the store is behind.
	// What the writes up to untold changed is not known.
	touched map[cache.Tag]int64
	untold  int64
	// marked is the last revision whose mark the directory has shown.
	marked int64
	// heardAt is the last word from the leader, and toldAt its last notice.
	heardAt, toldAt time.Time
	heard, silent   bool
}

// awaited is a write that the store was not yet seen to have.
type awaited struct {
	number int64
	mark   Mark
	since  time.Time
	// markedAt is when the mark was heard of, by the pipeline's clock.
	markedAt time.Time
	// own says that this node forwarded it, and so must read it.
	own bool
}

// Hear takes a notice from a node that leads: its writes, or as a heartbeat, a
// Commit that covers no revision.
func (f *Follower) Hear(commits []Commit) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, c := range commits {
		// Only the configured leader, in its replies, says what the epoch is.
		if c.Revision.Epoch != f.latest.Epoch {
			f.pipeline.invalidations.Invalidate(c.Tags...)
			continue
		}
		f.toldAt = time.Now()
		f.take(c, false)
	}
}

// HearReply takes the leader's position from a reply. If the reply is to a
// write, reads on this node reflect that write from now on.
func (f *Follower) HearReply(c Commit, write bool) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if c.Revision.Epoch == "" || c.Revision.Epoch == f.formerEpoch && f.heard && c.Revision.Epoch != f.latest.Epoch {
		f.pipeline.invalidations.Invalidate(c.Tags...)
		return
	}
	f.heard = true
	if shared := c.Revision.Epoch == f.stored.Epoch; c.Revision.Epoch != f.latest.Epoch || shared != f.shared {
		f.restart(c.Revision, shared)
	}
	f.take(c, write)
	if write && c.After == c.Revision.Number {
		// A reply that was given before does not say what its write changed.
		f.closeGap(c.After)
	}
}

func (f *Follower) take(c Commit, own bool) {
	number := c.Revision.Number
	f.heardAt = time.Now()
	if f.pipeline.directory && c.Mark.ID != "" {
		f.await(awaited{number: c.Mark.Number, mark: c.Mark, since: f.heardAt, markedAt: f.pipeline.now(), own: own})
	}
	if own || number > f.latest.Number {
		f.await(awaited{number: number, since: f.heardAt, own: own})
	}
	f.latest.Number = max(f.latest.Number, number)
	// Caching stops before the tags are invalidated, or an old value could slip in between.
	f.settle()
	f.pipeline.invalidations.Invalidate(c.Tags...)
	f.noteTouched(c)
	if c.After >= f.accounted && number > c.After && (len(f.early) < maxKept || c.After == f.accounted) {
		f.early[c.After] = number
	}
	for f.early[f.accounted] != 0 {
		after := f.accounted
		f.accounted = f.early[after]
		delete(f.early, after)
	}
}

func (f *Follower) await(next awaited) {
	// Each heartbeat repeats the last mark.
	repeated := func(w awaited) bool {
		return w.number == next.number && (w.mark == next.mark || next.mark.ID == "") && (w.own || !next.own)
	}
	if f.has(next) || slices.ContainsFunc(f.awaited, repeated) {
		return
	}
	if len(f.awaited) < maxKept {
		f.awaited = append(f.awaited, next)
		return
	}
	last := &f.awaited[maxKept-1]
	if next.mark.ID != "" && (next.number > last.number || last.mark.ID == "") {
		last.mark, last.since, last.markedAt = next.mark, next.since, next.markedAt
	}
	last.number, last.own = max(last.number, next.number), last.own || next.own
}

// has reports whether the store is known to have the write.
func (f *Follower) has(w awaited) bool {
	inSQL := !f.shared || f.stored.Number >= w.number
	return inSQL && (w.mark.ID == "" || f.marked >= w.number)
}

// restart forgets all that was known by revision numbers.
func (f *Follower) restart(at backend.Revision, shared bool) {
	f.shared, f.latest, f.accounted, f.overdue, f.marked = shared, at, at.Number, 0, 0
	f.touched, f.untold = map[cache.Tag]int64{}, at.Number
	f.early, f.awaited = map[int64]int64{}, []awaited{{number: at.Number, since: time.Now()}}
	f.settle()
	f.pipeline.dropCaches()
}

// closeGap drops the caches unless every write up to number has been heard of.
func (f *Follower) closeGap(number int64) {
	if f.accounted < number {
		f.pipeline.dropCaches()
		f.accounted, f.untold = f.latest.Number, f.latest.Number
		clear(f.early)
	}
}

// settle publishes the state.
func (f *Follower) settle() {
	f.awaited = slices.DeleteFunc(f.awaited, f.has)
	behind := len(f.awaited) > 0
	if !behind {
		clear(f.touched)
	}
	f.detached.Store(!f.shared)
	f.behind.Store(behind)
	f.lagging.Store(f.lag() > maxLag || slices.ContainsFunc(f.awaited, func(w awaited) bool { return w.own }))
	if !f.retired {
		f.pipeline.invalidations.Suspend(behind)
	}
}

func (f *Follower) lag() time.Duration {
	if len(f.awaited) == 0 {
		return 0
	}
	return time.Since(f.awaited[0].since)
}

// Look finds how far the store has come.
func (f *Follower) Look(ctx context.Context) error {
	stored, err := f.pipeline.Read().Revision(ctx)
	if err != nil {
		return err
	}
	f.mutex.Lock()
	f.see(stored)
	guess := !f.shared && !f.heard && !f.pipeline.directory
	marks := slices.DeleteFunc(slices.Clone(f.awaited), func(w awaited) bool { return w.mark.ID == "" })
	epoch := f.latest.Epoch
	f.mutex.Unlock()

	var seeded bool
	var marked int64
	if guess {
		seeded, err = f.seeded(ctx)
	} else if len(marks) > 0 {
		marked, err = f.lastShown(ctx, marks)
	}
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if seeded && !f.heard {
		f.restart(f.stored, true)
	}
	if epoch == f.latest.Epoch {
		f.marked = max(f.marked, marked)
	}
	f.settle()
	return err
}

func (f *Follower) see(stored backend.Revision) {
	switch before := f.stored; {
	case stored.Epoch == f.formerEpoch, before.Covers(stored):
	case stored.Epoch == before.Epoch:
		f.stored = stored
	case stored.Epoch == f.latest.Epoch:
		f.stored, f.formerEpoch = stored, before.Epoch
		f.restart(f.latest, true)
	case before.Epoch != "":
		// Only a leader starts an epoch, so the database has one, if not yet ours.
		f.stored, f.formerEpoch = stored, before.Epoch
		f.restart(stored, true)
	default:
		f.stored = stored
	}
	if f.shared {
		f.latest.Number = max(f.latest.Number, f.stored.Number)
	}
}

// tick looks at the store, and drops the caches after a gap or a silence.
func (f *Follower) tick(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, maxSilence)
	defer cancel()
	err := f.Look(ctx)
	f.mutex.Lock()
	defer f.mutex.Unlock()
	// A leader that sends notices has until the next tick to deliver one.
	if time.Since(f.toldAt) > maxSilence {
		f.overdue = f.latest.Number
	}
	f.closeGap(f.overdue)
	f.overdue = f.latest.Number
	// Through a long silence, only a SQL store that answers shows the leader's writes.
	silent := time.Since(f.heardAt) > maxSilence
	if silent && (!f.silent || err != nil || !f.shared || f.pipeline.directory) {
		f.pipeline.dropCaches()
	}
	f.silent = silent
	f.settle()
	return err
}

// Standing is how a follower stands to its leader.
type Standing struct {
	// Epoch is the leader's, or "" if that is not known.
	Epoch string
	// Missing is how many of the leader's revisions the store lacks, and Lag how
	// long it has lacked the oldest.
	Missing int64
	Lag     time.Duration
}

// Standing returns the follower's present state.
func (f *Follower) Standing() Standing {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	standing := Standing{Epoch: f.latest.Epoch, Lag: f.lag()}
	if len(f.awaited) > 0 {
		standing.Missing = f.latest.Number - f.awaited[0].number + 1
	}
	return standing
}

// Behind reports whether the store lacks a write that the follower has heard of.
func (f *Follower) Behind() bool { return f.behind.Load() }

package cluster

import (
	"cmp"
	"context"
	"slices"
	"time"

	"accountserver/actions"
	"accountserver/backend"
)

// maxWatermarkAge gives up on a watermark whose account is not found: another
// program may have removed it since.
const maxWatermarkAge = time.Minute

// tick runs twice a second. It polls the store, and drops the caches after a gap
// in the notices or a silence of the leader.
func (f *Follower) tick(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, maxSilence)
	defer cancel()
	err := f.PollStore(ctx)
	f.mutex.Lock()
	defer f.mutex.Unlock()
	// A leader that sends notices has until the next tick to deliver a missing one.
	if f.since(f.lastNotice) > maxSilence {
		f.dueAtNextTick = f.leaderRevision.Number
	}
	f.closeGap(f.dueAtNextTick)
	f.dueAtNextTick = f.leaderRevision.Number
	// While the leader is silent, its writes show only in a SQL store that answers.
	// Without one, nothing may stay cached for longer than a tick.
	silent := f.since(f.lastContact) > maxSilence
	storeShowsWrites := err == nil && f.sameDatabase && !f.directory
	if silent && (!f.wasSilent || !storeShowsWrites) || f.since(f.wentBackAt) < restoreTime {
		f.pipeline.DropCaches()
	}
	f.wasSilent = silent
	f.updateFlags()
	return err
}

// PollStore finds how far the store has come. It holds no lock while it asks.
func (f *Follower) PollStore(ctx context.Context) error {
	f.mutex.Lock()
	before, formerEpoch := f.storeRevision, f.formerEpoch
	f.mutex.Unlock()
	stored, err := f.pipeline.Read().Revision(ctx)
	if err != nil {
		return err
	}
	f.mutex.Lock()
	if f.storeRevision.Epoch == before.Epoch {
		f.seeLoss(before, formerEpoch, stored)
	}
	f.seeStoreRevision(stored)
	mustGuess := !f.sameDatabase && !f.epochConfirmed && f.mayBeLeaders(f.storeRevision)
	marked := slices.DeleteFunc(slices.Clone(f.pending), func(w pendingWrite) bool { return w.mark.ID == "" })
	epoch := f.leaderRevision.Epoch
	f.mutex.Unlock()

	var hasHadLeader bool
	var shown int64
	if mustGuess && f.elected {
		hasHadLeader = true
	} else if mustGuess {
		hasHadLeader, err = f.hasHadLeader(ctx)
	} else if len(marked) > 0 {
		shown, err = f.directoryProgress(ctx, marked)
	}

	f.mutex.Lock()
	defer f.mutex.Unlock()
	if hasHadLeader && !f.epochConfirmed {
		f.reset(f.storeRevision, true)
	}
	if epoch == f.leaderRevision.Epoch {
		f.directoryThrough = max(f.directoryThrough, shown)
	}
	f.updateFlags()
	return err
}

// mayBeLeaders reports whether a database of an unknown epoch may be taken for the
// leader's until the leader has answered. With accounts in LDAP it could be the
// follower's own. With fewer writes than the leader had, it may be from an earlier epoch.
func (f *Follower) mayBeLeaders(stored backend.Revision) bool {
	return f.elected || !f.directory && stored.Number >= f.leaderRevision.Number
}

// seeLoss finds a store that has gone back from where it was before the poll began.
// It then lacks the leader's writes, until it has them again or the leader begins an epoch.
func (f *Follower) seeLoss(before backend.Revision, formerEpoch string, stored backend.Revision) {
	if stored.Number < before.Number {
		f.wentBackAt = f.now()
	}
	if stored.Epoch != formerEpoch && (stored.Epoch != before.Epoch || stored.Number >= before.Number) {
		return
	}
	f.log.Error("the database has gone back in time and lost writes", "from", before.String(), "to", stored.String())
	if stored.Epoch == f.formerEpoch {
		f.formerEpoch = ""
	}
	f.storeRevision, f.lastOwn = stored, f.leaderRevision
	f.reset(f.leaderRevision, stored.Epoch == f.leaderRevision.Epoch)
}

func (f *Follower) seeStoreRevision(stored backend.Revision) {
	switch before := f.storeRevision; {
	case stored.Epoch == f.formerEpoch, before.Covers(stored):
		// Polls run at the same time, and this one was overtaken by another.
	case stored.Epoch == before.Epoch:
		f.storeRevision = stored
	case stored.Epoch == f.leaderRevision.Epoch:
		// The database has reached the epoch that the leader is known to be in.
		f.storeRevision, f.formerEpoch = stored, before.Epoch
		f.reset(f.leaderRevision, true)
	case before.Epoch != "" && !f.sameDatabase && (f.epochConfirmed || !f.elected && stored.Number < f.leaderRevision.Number):
		// It may only be passing through an epoch before the leader's, so it stays detached.
		f.storeRevision, f.formerEpoch = stored, before.Epoch
	case before.Epoch != "":
		// Only a leader starts an epoch, so the database has a new one, even if this
		// node has not heard from it yet.
		f.storeRevision, f.formerEpoch = stored, before.Epoch
		f.reset(stored, true)
	default:
		f.storeRevision = stored
	}
	if f.sameDatabase {
		f.leaderRevision.Number = max(f.leaderRevision.Number, f.storeRevision.Number)
	}
}

// directoryProgress returns the last of these writes that the directory shows, or 0.
//
// A directory replicates in order, so an account at its marked version proves
// that all earlier writes have arrived. A missing account proves nothing: it may
// have been deleted, or never have arrived. So it looks for the newest account that
// should exist, and from there goes on through the later writes one by one.
func (f *Follower) directoryProgress(ctx context.Context, writes []pendingWrite) (number int64, err error) {
	slices.SortStableFunc(writes, func(a, b pendingWrite) int { return cmp.Compare(a.number, b.number) })
	deleted := map[string]bool{}
	for _, w := range writes {
		deleted[w.mark.ID] = w.mark.Deleted
	}
	for i, w := range slices.Backward(writes) {
		if deleted[w.mark.ID] {
			continue
		}
		shown, err := f.directoryShows(ctx, w.mark, false)
		if err != nil {
			return 0, err
		}
		if shown {
			number, writes = w.number, writes[i+1:]
		}
		break
	}
	for _, w := range writes {
		mayBeGone := deleted[w.mark.ID] || f.since(w.since) > maxWatermarkAge
		if shown, err := f.directoryShows(ctx, w.mark, mayBeGone); !shown {
			return number, err
		}
		number = w.number
	}
	return number, nil
}

func (f *Follower) directoryShows(ctx context.Context, mark actions.Watermark, ifMissing bool) (bool, error) {
	account, err := backend.OrNil(f.pipeline.Read().Accounts().ByID(ctx, mark.ID))
	if err != nil || account == nil {
		return err == nil && ifMissing, err
	}
	return !mark.Deleted && account.Version >= mark.Version, nil
}

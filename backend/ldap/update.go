package ldap

import (
	"context"
	"errors"
	"slices"

	"github.com/go-json-experiment/json"

	"accountserver/backend"
)

// maxAttempts bounds how often one update runs its change. After that it fails with
// backend.ErrStale.
const maxAttempts = 6

// These errors roll back one attempt of an update. They never reach its caller.
var (
	errSemaphoreBusy = errors.New("another change to accounts is under way")
	errNeedsIntent   = errors.New("the change was run only to learn what it touches")
)

// update is one call of Store.Update. A change that saves no account is one SQL
// transaction. A change that saves one normally takes two, and runs in each:
//
//  1. The first run only finds out which entries the change would write. Its SQL
//     writes are rolled back, and the transaction commits an intent instead: a row
//     of the journal with the values that those entries have now.
//  2. The second run must replace the same values, or else it counts as a first
//     run. It then writes the entries, each marked with the intent's id, and
//     commits its SQL writes together with the removal of the intent. That commit
//     is the moment at which the change takes effect.
//
// If the second transaction fails, or the process dies, the intent stays and the
// entries are restored from it. The second transaction holds the database's write
// lock throughout. So whoever holds that lock, and finds an uncommitted intent
// whose id is on an entry, knows that its change failed.
//
// A change that deletes a user only marks the entry as deleted in step 2, and marks
// the intent as committed instead of removing it. cleanUp then removes both.
//
// A change that only creates users replaces no values, so any empty intent will do
// for it. When such a change commits while another waits, it commits an empty intent
// too, and hands that over. If the next one also only creates, it skips step 1.
type update struct {
	store        *Store
	change       func(context.Context, backend.Tx) error
	hasSemaphore bool
	// intent is the last intent that this update wrote to the journal, or nil. Its
	// transaction may have failed, or recovery may have removed it since. undo is its
	// before-images, unsealed.
	intent *backend.Intent
	undo   []beforeImage
	// spare is the empty intent that goes with outcomeHandOver.
	spare *backend.Intent
	// inDoubt is set once a write to the directory got no answer. That write may
	// still be applied, so cleanUp leaves the intent in the journal.
	inDoubt bool
}

// outcome is what is left to do after a transaction of an update commits.
type outcome int

const (
	// outcomeRunAgain means that only an intent was committed.
	outcomeRunAgain outcome = iota
	// outcomeCleanUp means that the change committed, and that an intent may be left
	// for cleanUp.
	outcomeCleanUp
	// outcomeDone means that the change committed and its intent is gone.
	outcomeDone
	// outcomeHandOver means that the change committed, and that a spare intent for the
	// next update has taken the place of its own.
	outcomeHandOver
)

// tryAcquire takes the store's semaphore if it is free, and reports whether the
// update holds it.
func (u *update) tryAcquire() bool {
	if !u.hasSemaphore {
		select {
		case u.store.semaphore <- struct{}{}:
			u.hasSemaphore = true
		default:
		}
	}
	return u.hasSemaphore
}

// awaitSemaphore takes the semaphore, and any intent that comes with it.
func (u *update) awaitSemaphore(ctx context.Context) error {
	u.store.waiting.Add(1)
	defer u.store.waiting.Add(-1)
	select {
	case u.store.semaphore <- struct{}{}:
	case u.intent = <-u.store.handOver:
	case <-ctx.Done():
		return ctx.Err()
	}
	u.hasSemaphore = true
	return nil
}

// run makes attempts until the change commits or fails. It waits for the semaphore
// between transactions, never inside one, because the holder needs the SQL writer
// in order to finish.
func (u *update) run(ctx context.Context) error {
	defer u.cleanUp(context.WithoutCancel(ctx))
	for range maxAttempts {
		var next outcome
		err := u.store.sql.Update(ctx, func(ctx context.Context, tx backend.Tx) (err error) {
			next, err = u.attempt(ctx, tx)
			return err
		})
		switch {
		case errors.Is(err, errSemaphoreBusy):
			if err := u.awaitSemaphore(ctx); err != nil {
				return err
			}
		case err != nil:
			return err
		case next == outcomeDone:
			u.intent = nil
			return nil
		case next == outcomeHandOver:
			select {
			case u.store.handOver <- u.spare:
				u.hasSemaphore = false
			default:
				// Whoever waited has given up.
				u.intent = u.spare
			}
			return nil
		case next == outcomeCleanUp:
			return nil
		}
	}
	return backend.ErrStale
}

// cleanUp undoes or finishes the update's intent, if one is left, and releases the
// semaphore. If that fails, Recover tries again later.
func (u *update) cleanUp(ctx context.Context) {
	if !u.hasSemaphore {
		return
	}
	defer func() { <-u.store.semaphore }()
	u.store.unstartedIntent.Store("")
	if u.intent == nil {
		return
	}
	if err := u.store.recoverIntent(ctx, u.intent.ID, !u.inDoubt); err != nil {
		u.store.log.Warn("a change to LDAP stays in the journal, to be settled later", "error", err)
	}
}

// attempt runs the change once, on a new draft. If the change saved accounts,
// attempt either writes them to the directory, when the journal can undo that, or
// rolls the change back and records an intent for the next attempt.
func (u *update) attempt(ctx context.Context, tx backend.Tx) (outcome, error) {
	began, err := tx.Revision(ctx)
	if err != nil {
		return 0, err
	}
	d := &draft{Tx: tx, update: u, began: began, edits: map[string]*edit{}, searches: map[string][]*user{}, byDN: map[string]*user{}}
	var writes []entryWrite
	err = tx.Try(ctx, func() (err error) {
		if err = u.change(ctx, d); d.mustWait {
			return errSemaphoreBusy
		} else if err != nil || len(d.edits) == 0 {
			return err
		}
		var id string
		if u.intent != nil {
			id = u.intent.ID
		}
		if writes, err = d.plan(ctx, id); err != nil {
			return err
		}
		return u.checkIntent(ctx, tx, writes)
	})
	switch {
	case errors.Is(err, errNeedsIntent):
		return outcomeRunAgain, u.recordIntent(ctx, tx, beforeImages(writes))
	case err != nil || len(d.edits) == 0:
		return outcomeCleanUp, err
	}
	return u.writeEntries(ctx, tx, writes)
}

// checkIntent returns errNeedsIntent unless the update's intent is in the journal,
// has not been used for a write yet, and holds exactly the values that these writes
// replace.
func (u *update) checkIntent(ctx context.Context, tx backend.Tx, writes []entryWrite) error {
	if u.intent == nil || u.store.unstartedIntent.Load() != u.intent.ID || !backend.Same(u.undo, beforeImages(writes)) {
		return errNeedsIntent
	}
	_, err := tx.Intents().Get(ctx, backend.IntentFilter{ID: &u.intent.ID})
	if errors.Is(err, backend.ErrNotFound) {
		return errNeedsIntent
	}
	return err
}

// recordIntent adds a new intent to the journal. It removes the update's earlier
// one, whose writes, if any, draft.recoverPending has already undone. The earlier
// one stays if one of its writes may still arrive.
func (u *update) recordIntent(ctx context.Context, tx backend.Tx, undo []beforeImage) error {
	if u.intent != nil && !u.inDoubt {
		if _, err := tx.Intents().Delete(ctx, backend.IntentFilter{ID: &u.intent.ID}); err != nil {
			return err
		}
	}
	intent, err := u.store.newIntent(undo)
	if err != nil {
		return err
	}
	u.intent, u.undo = intent, undo
	return tx.Intents().Insert(ctx, u.intent)
}

// newIntent returns an intent for the holder of the semaphore to insert, and notes it as unstarted.
func (s *Store) newIntent(undo []beforeImage) (*backend.Intent, error) {
	plain, err := json.Marshal(undo)
	if err != nil {
		return nil, err
	}
	id := backend.NewID()
	s.unstartedIntent.Store(id)
	return &backend.Intent{ID: id, CreatedAt: backend.TimeOf(s.now()), Undo: s.directory.keyring.Seal(plain, intentLabel(id))}, nil
}

// writeEntries writes to the directory, and then removes the intent or marks it as
// committed. That takes effect only if tx commits.
func (u *update) writeEntries(ctx context.Context, tx backend.Tx, writes []entryWrite) (outcome, error) {
	u.store.unstartedIntent.Store("")
	for _, w := range writes {
		err := u.store.directory.apply(ctx, w)
		if u.store.directory.walks.note(w.account); err != nil {
			u.inDoubt = u.inDoubt || errors.Is(err, backend.ErrUnavailable) && !answered(err)
			return 0, u.store.directory.explain(ctx, w.entry, err)
		}
	}
	// A deleted user's entry is removed only after the commit, as nothing could
	// bring it back with its entryUUID and all that other programs keep in it.
	if slices.ContainsFunc(writes, func(w entryWrite) bool { return w.account == nil }) {
		return outcomeCleanUp, tx.Intents().Update(ctx, &backend.Intent{ID: u.intent.ID, CreatedAt: u.intent.CreatedAt, Committed: true})
	}
	_, err := tx.Intents().Delete(ctx, backend.IntentFilter{ID: &u.intent.ID})
	if err != nil || len(u.undo) > 0 || u.inDoubt || u.store.waiting.Load() == 0 {
		return outcomeDone, err
	}
	if u.spare, err = u.store.newIntent(nil); err != nil {
		return 0, err
	}
	return outcomeHandOver, tx.Intents().Insert(ctx, u.spare)
}

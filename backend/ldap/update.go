package ldap

import (
	"context"
	"errors"
	"slices"

	"github.com/go-json-experiment/json"

	"accountserver/backend"
)

// maxRounds bounds the transactions of one update.
const maxRounds = 6

var (
	errNotOurTurn = errors.New("another change to accounts is under way")
	errRehearsed  = errors.New("the change was run only to learn what it touches")
)

// update is one call of Store.Update.
//
// A change that writes no account is one SQL transaction. Any other is run
// twice. The first run is rolled back, and an intent with the values that it
// would replace is committed in its place. The second writes to the directory,
// holding the database's write lock, and commits with the intent removed. So an
// intent that is seen under that lock, and whose id is on an entry, belongs to
// a change that failed.
type update struct {
	store   *Store
	change  func(context.Context, backend.Tx) error
	hasTurn bool
	// intent is in the journal, as far as is known, and holds undo.
	intent *backend.Intent
	undo   []image
	// inDoubt is set once a write got no answer, and so may still arrive.
	inDoubt bool
}

// outcome is what is left to do after a transaction of an update commits.
type outcome int

const (
	outcomeRunAgain outcome = iota
	outcomeSettle
	outcomeDone
)

func (u *update) tryTurn() bool {
	if !u.hasTurn {
		select {
		case u.store.turn <- struct{}{}:
			u.hasTurn = true
		default:
		}
	}
	return u.hasTurn
}

func (u *update) run(ctx context.Context) error {
	defer u.end(context.WithoutCancel(ctx))
	for range maxRounds {
		var next outcome
		err := u.store.sql.Update(ctx, func(ctx context.Context, tx backend.Tx) (err error) {
			next, err = u.round(ctx, tx)
			return err
		})
		switch {
		case errors.Is(err, errNotOurTurn):
			select {
			case u.store.turn <- struct{}{}:
				u.hasTurn = true
			case <-ctx.Done():
				return ctx.Err()
			}
		case err != nil:
			return err
		case next == outcomeDone:
			u.intent = nil
			return nil
		case next == outcomeSettle:
			return nil
		}
	}
	return backend.ErrStale
}

// end undoes or finishes what the journal still holds of the update.
func (u *update) end(ctx context.Context) {
	if !u.hasTurn {
		return
	}
	defer func() { <-u.store.turn }()
	u.store.untouched.Store("")
	if u.intent == nil {
		return
	}
	if err := u.store.resolve(ctx, u.intent.ID, !u.inDoubt); err != nil {
		u.store.log.Warn("a change to LDAP stays in the journal, to be settled later", "error", err)
	}
}

func (u *update) round(ctx context.Context, tx backend.Tx) (outcome, error) {
	began, err := tx.Revision(ctx)
	if err != nil {
		return 0, err
	}
	d := &draft{Tx: tx, update: u, began: began, edits: map[string]*edit{}, seen: map[string][]*user{}, byDN: map[string]*user{}}
	var steps []step
	err = tx.Try(ctx, func() (err error) {
		if err = u.change(ctx, d); d.mustWait {
			return errNotOurTurn
		} else if err != nil || len(d.edits) == 0 {
			return err
		}
		var id string
		if u.intent != nil {
			id = u.intent.ID
		}
		if steps, err = d.plan(id); err != nil {
			return err
		}
		return u.covered(ctx, tx, steps)
	})
	switch {
	case errors.Is(err, errRehearsed):
		return outcomeRunAgain, u.announce(ctx, tx, imagesOf(steps))
	case err != nil || len(d.edits) == 0:
		return outcomeSettle, err
	}
	return u.write(ctx, tx, steps)
}

// covered returns errRehearsed unless the journal can undo these steps.
func (u *update) covered(ctx context.Context, tx backend.Tx, steps []step) error {
	if u.intent == nil || u.store.untouched.Load() != u.intent.ID || !backend.Same(u.undo, imagesOf(steps)) {
		return errRehearsed
	}
	_, err := tx.Intents().Get(ctx, backend.IntentFilter{ID: &u.intent.ID})
	if errors.Is(err, backend.ErrNotFound) {
		return errRehearsed
	}
	return err
}

// announce replaces the update's earlier intent, which this run has settled.
func (u *update) announce(ctx context.Context, tx backend.Tx, undo []image) error {
	if u.intent != nil && !u.inDoubt {
		if _, err := tx.Intents().Delete(ctx, backend.IntentFilter{ID: &u.intent.ID}); err != nil {
			return err
		}
	}
	plain, err := json.Marshal(undo)
	if err != nil {
		return err
	}
	id := backend.NewID()
	u.undo = undo
	u.intent = &backend.Intent{ID: id, CreatedAt: backend.TimeOf(u.store.now()), Undo: u.store.directory.keyring.Seal(plain, intentLabel(id))}
	u.store.untouched.Store(id)
	return tx.Intents().Insert(ctx, u.intent)
}

func (u *update) write(ctx context.Context, tx backend.Tx, steps []step) (outcome, error) {
	u.store.untouched.Store("")
	for _, s := range steps {
		if err := u.store.directory.apply(ctx, s); err != nil {
			u.inDoubt = u.inDoubt || errors.Is(err, backend.ErrUnavailable) && !answered(err)
			return 0, err
		}
	}
	// A deleted user's entry is removed only after the commit, as nothing could
	// bring it back with its entryUUID and all that other programs keep in it.
	if slices.ContainsFunc(steps, func(s step) bool { return s.account == nil }) {
		return outcomeSettle, tx.Intents().Update(ctx, &backend.Intent{ID: u.intent.ID, CreatedAt: u.intent.CreatedAt, Committed: true})
	}
	_, err := tx.Intents().Delete(ctx, backend.IntentFilter{ID: &u.intent.ID})
	return outcomeDone, err
}

package actions

import (
	"cmp"
	"context"
	"slices"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/pwhash"
)

// MaxResources is the most that one user can own.
const MaxResources = 1000

// Tx is a call inside one attempt at its transaction. It follows each account that
// the action touches, so that the hooks see every change and the audit entry can
// say what differs. Accounts are therefore changed through Edit, Create and Delete,
// never through Accounts().Save.
type Tx struct {
	backend.Tx
	*Call
	// Now is read once for the transaction.
	Now time.Time
	// Account is a copy of the call's target, for the action to change.
	Account *backend.Account

	pipeline *Pipeline
	// edits is in the order in which the accounts were first touched.
	edits     []*edit
	editsByID map[string]*edit
	// notes is the changes to things other than accounts.
	notes []note
	// tags is what the commit will invalidate in the caches.
	tags        []cache.Tag
	afterCommit []func()
	// nextPart is set by Continue.
	nextPart func()
	// proved is the ids of the users who proved who they are in this call.
	proved []string
	// ranked is the strongest effect for which CheckRank has passed, by user id.
	ranked map[string]api.Effect
	// transferred is the ids of the resources that pass from one user to another.
	transferred []string
	// free is the names that were found free in bulk, and are still unclaimed.
	free           map[backend.Name]bool
	versionChecked bool
	// finished says that the body ran to its end, so the write may have committed.
	finished bool
	// began is the store's revision before this write. revision is the write's own
	// last one, and is zero until it takes one.
	began, revision backend.Revision
}

// edit follows one account: as the transaction found it, as the store now has
// it, and as the action is making it. nil stands for no account.
type edit struct {
	original, saved, working *backend.Account
	// eventTypes are those of the nested writes that changed it.
	eventTypes []string
}

// Edit takes an account that was read in this transaction, and returns the copy
// to change. Changes are stored by Save, or else when the transaction ends. The
// first account that is edited is the one that if_version is held against.
func (tx *Tx) Edit(account *backend.Account) (*backend.Account, error) {
	if known := tx.editsByID[account.ID]; known != nil && known.working != nil {
		return known.working, nil
	}
	if wanted := tx.options.IfVersion; wanted != nil && !tx.versionChecked && *wanted != account.Version {
		return nil, ConflictAt("if_version", "the user is at version %d, not %d", account.Version, *wanted)
	}
	tx.versionChecked = true
	return tx.track(&edit{original: account, saved: account, working: account.Clone()}).working, nil
}

// EditByID is Edit for the account with this id, or backend.ErrNotFound.
func (tx *Tx) EditByID(ctx context.Context, id string) (*backend.Account, error) {
	if known := tx.editsByID[id]; known != nil && known.working != nil {
		return known.working, nil
	}
	account, err := tx.Accounts().ByID(ctx, id)
	if err != nil {
		return nil, err
	}
	return tx.Edit(account)
}

func (tx *Tx) track(e *edit) *edit {
	if tx.editsByID == nil {
		tx.editsByID = map[string]*edit{}
	}
	tx.edits = append(tx.edits, e)
	tx.editsByID[e.working.ID] = e
	return e
}

// Create stores a new account, and returns it as stored: with an id, a UID and
// its times, where it had none.
func (tx *Tx) Create(ctx context.Context, account *backend.Account) (*backend.Account, error) {
	account = account.Clone()
	if account.ID == "" {
		account.ID = backend.NewID()
	}
	account.AddedAt = backend.TimeOf(tx.Now)
	if account.CreatedAt == 0 {
		account.CreatedAt = account.AddedAt
	}
	if account.UpdatedAt == 0 {
		account.UpdatedAt = account.AddedAt
	}
	return account, tx.saveNew(ctx, tx.track(&edit{working: account}))
}

// Save stores an edited account now, so that a reply can show its new version.
func (tx *Tx) Save(ctx context.Context, account *backend.Account) error {
	return tx.save(ctx, tx.editsByID[account.ID])
}

// Delete removes an edited account. The hooks remove what is kept about it.
func (tx *Tx) Delete(ctx context.Context, account *backend.Account) error {
	e := tx.editsByID[account.ID]
	e.working = nil
	return tx.save(ctx, e)
}

func (tx *Tx) save(ctx context.Context, e *edit) error {
	if err := tx.Err(); err != nil {
		return err
	}
	before, after := e.saved, e.working
	if after != nil {
		deriveState(after, tx.Now)
	}
	if before == after || before != nil && after != nil && backend.Same(before, after) {
		return nil
	}
	for _, hook := range tx.pipeline.accountHooks {
		if err := hook.run(ctx, tx, before, after); err != nil {
			return err
		}
	}
	if after != nil {
		tx.stamp(e)
		if len(after.Resources) > MaxResources {
			tx.At("resources").Fault("would give the user more than %d resources", MaxResources)
		}
	}
	if err := tx.Err(); err != nil {
		return err
	}
	if err := tx.claimNames(ctx, before, after); err != nil {
		return err
	}
	if err := tx.Accounts().Save(ctx, before, after); err != nil {
		return err
	}
	tx.Invalidate(AccountTag(e.subject().Name))
	if Renamed(before, after) {
		tx.Invalidate(AccountTag(before.Name))
	}
	if e.saved = nil; after != nil {
		e.saved = after.Clone()
	}
	return nil
}

// stamp sets the derived fields again after the hooks, and raises the version:
// by one, however often the transaction saves.
func (tx *Tx) stamp(e *edit) {
	deriveState(e.working, tx.Now)
	e.working.PasswordScheme = pwhash.Scheme(e.working.PasswordHash)
	if e.original == nil {
		e.working.Version = max(e.working.Version, 1)
		return
	}
	e.working.Version = e.original.Version + 1
	if !tx.Descriptor.Untraced {
		e.working.UpdatedAt = backend.TimeOf(tx.Now)
	}
}

// subject is the account in its last known form.
func (e *edit) subject() *backend.Account {
	return cmp.Or(e.working, e.saved, e.original)
}

// deriveState sets what follows from the rest of an account, so that an action
// which sets a status need do no more.
func deriveState(a *backend.Account, now time.Time) {
	if a.GID == a.UID {
		// The private group follows the UID.
		a.GID = 0
	}
	disabled := a.Status == accountserver.UserInactive
	if !disabled {
		a.DisabledFor = ""
	}
	for i := range a.Resources {
		r := &a.Resources[i]
		if r.CreatedAt == 0 {
			r.CreatedAt = backend.TimeOf(now)
		}
		switch {
		case disabled && r.ResumeStatus == "":
			r.Status, r.ResumeStatus = accountserver.ResourceInactive, r.Status
		case !disabled && r.ResumeStatus != "":
			r.Status, r.ResumeStatus = r.ResumeStatus, ""
		}
	}
}

// Try runs step, and if that fails undoes its writes and forgets the accounts
// that it created or began to edit. step must change no account edited before it.
func (tx *Tx) Try(ctx context.Context, step func() error) error {
	edits, notes, hooks := len(tx.edits), len(tx.notes), len(tx.afterCommit)
	err := tx.Tx.Try(ctx, step)
	if err != nil {
		for _, e := range tx.edits[edits:] {
			if account := e.subject(); account != nil {
				delete(tx.editsByID, account.ID)
			}
		}
		tx.edits, tx.notes, tx.afterCommit = tx.edits[:edits], tx.notes[:notes], tx.afterCommit[:hooks]
	}
	return err
}

// Invalidate drops what is cached under the tags, everywhere, once this commits.
func (tx *Tx) Invalidate(tags ...cache.Tag) { tx.tags = append(tx.tags, tags...) }

// AfterCommit runs then once the transaction has committed, and not on a dry run.
func (tx *Tx) AfterCommit(then func()) { tx.afterCommit = append(tx.afterCommit, then) }

// MarkProved records that the person behind this call proved to be the user,
// by a password, a token or the like, whoever the caller is.
func (tx *Tx) MarkProved(userID string) { tx.proved = append(tx.proved, userID) }

// Proved reports whether MarkProved was called for the user.
func (tx *Tx) Proved(userID string) bool { return slices.Contains(tx.proved, userID) }

// Whose write a transaction is, for finish.
const byCaller, byServer = true, false

// finish stores what is still unsaved, and records the write. A call always
// gets a revision; the server's own work gets one only if it changed something.
func (tx *Tx) finish(ctx context.Context, isCall bool) error {
	// A hook may begin further edits.
	for i := 0; i < len(tx.edits); i++ {
		if err := tx.save(ctx, tx.edits[i]); err != nil {
			return err
		}
	}
	if err := tx.Err(); err != nil {
		return err
	}
	if !tx.Descriptor.Untraced {
		if err := tx.record(ctx, isCall); err != nil {
			return err
		}
	}
	if tx.revision.Number == 0 && (isCall || len(tx.tags) > 0) {
		tx.revision = tx.NextRevision()
	}
	tx.finished = true
	return nil
}

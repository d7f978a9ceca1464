package ldap

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"accountserver/backend"
)

// draft is the backend.Tx that one run of a change works on. Every table but the
// accounts is that of the SQL transaction. Saved accounts are only kept in memory,
// as edits: the change's own writes reach the directory after it has returned
// without an error, and plan says what they are.
//
// Reads of accounts see the directory with the edits laid over it, so a change sees
// its own writes. Try rolls the edits back together with the SQL savepoint. A draft
// serves one run, and is then thrown away.
type draft struct {
	backend.Tx
	update *update
	began  backend.Revision
	// edits are by the name that the directory has for the user. history has what each
	// call of put replaced, so that Try can roll back.
	edits   map[string]*edit
	history []previousEdit
	// searches keeps the result of each filter, and byDN the first version read of
	// each entry. So the change sees one version of an entry throughout, and a write
	// to it is conditional on that version's entryCSN.
	searches  map[string][]*user
	byDN      map[string]*user
	recovered bool
	// stuck is the entries that recoverPending could not undo.
	stuck []stuckEntry
	// mustWait is set if the change tried to save an account while another update
	// held the semaphore. It holds even if the change ignores the error.
	mustWait bool
}

// edit is the pending change to one user's entry. stored is the user as it was read
// from the directory, or nil for a new one. account is what the entry is to hold,
// or nil for a deletion.
type edit struct {
	stored  *user
	account *backend.Account
	// view is the entry as the rest of the change finds it.
	view *user
}

type previousEdit struct {
	name string
	edit *edit
}

func (d *draft) Accounts() backend.Accounts {
	return accounts{directory: d.update.store.directory, draft: d}
}

func (d *draft) Try(ctx context.Context, step func() error) error {
	kept := len(d.history)
	err := d.Tx.Try(ctx, step)
	if err != nil {
		for _, old := range slices.Backward(d.history[kept:]) {
			if d.edits[old.name] = old.edit; old.edit == nil {
				delete(d.edits, old.name)
			}
		}
		d.history = d.history[:kept]
	}
	return err
}

// Revision stays at its starting value once an account has been saved in a run whose
// intent cannot cover it, because that run will be rolled back. Otherwise a caller that
// tracks its own commits would count this run, and then mistake the next one for
// another node's write.
func (d *draft) Revision(ctx context.Context) (backend.Revision, error) {
	for _, e := range d.edits {
		if d.update.intent == nil || e.stored != nil && len(d.update.undo) == 0 {
			return d.began, nil
		}
	}
	return d.Tx.Revision(ctx)
}

// acquireSemaphore does not wait, since it runs inside a transaction. If it fails,
// update.run waits for the semaphore and runs the change again.
func (d *draft) acquireSemaphore() error {
	if !d.update.tryAcquire() {
		d.mustWait = true
		return errSemaphoreBusy
	}
	return nil
}

// recoverPending undoes or finishes the journal's pending intents before the draft
// first reads an account, so that no change builds on one that failed.
func (d *draft) recoverPending(ctx context.Context) error {
	if d.recovered {
		return nil
	}
	intents, err := d.update.store.pendingIntents(ctx, d.Tx)
	if err == nil && len(intents) > 0 {
		err = checkStillLocked(ctx, d.Tx)
	}
	if err != nil {
		return err
	}
	for _, intent := range intents {
		// A committed intent that cannot be finished does no harm: reads already skip
		// the entries that it marked as deleted.
		stuck, err := d.update.store.undoOrFinish(ctx, intent)
		if err != nil && !intent.Committed {
			return err
		}
		d.stuck = append(d.stuck, stuck...)
	}
	d.recovered = true
	return nil
}

// candidates returns the users that may match filter in this draft: the directory's
// matches that have no edit, and every edited user that is not deleted, whether it
// matches or not. The caller filters them.
func (d *draft) candidates(ctx context.Context, filter string) ([]*user, error) {
	if err := d.recoverPending(ctx); err != nil {
		return nil, err
	}
	stored, asked := d.searches[filter]
	if !asked {
		var err error
		if stored, err = d.update.store.directory.users(ctx, filter); err != nil {
			return nil, err
		}
		for i, u := range stored {
			if d.byDN[u.DN] == nil {
				d.byDN[u.DN] = u
			}
			stored[i] = d.byDN[u.DN]
		}
		d.searches[filter] = stored
	}
	found := make([]*user, 0, len(stored)+len(d.edits))
	for _, u := range stored {
		if d.edits[u.account.Name] == nil {
			found = append(found, u)
		}
	}
	for _, e := range d.edits {
		if e.account != nil {
			found = append(found, e.view)
		}
	}
	return found, nil
}

// put records an edit that saves account over found. found is nil for a new user,
// and account is nil for a deletion.
func (d *draft) put(found *user, account *backend.Account) {
	next := &edit{stored: found}
	if account != nil {
		next.account = account.Clone()
	}
	if found == nil {
		found = d.update.store.directory.blank(account)
		found.account = account
	}
	name := cmp.Or(found.editKey, found.account.Name)
	if found.editKey == "" && d.edits[name] != nil && d.edits[name].account != nil {
		// A new user takes the name that a renamed one has given up in this change.
		name += "\x00" + account.ID
	}
	earlier := d.edits[name]
	if earlier != nil {
		next.stored = earlier.stored
	}
	next.view = &user{Entry: found.Entry, account: next.account, lock: found.lock, editKey: name}
	if account != nil && account.Name != found.account.Name {
		next.view.Entry = d.update.store.directory.withoutName(found.Entry, found.account.Name)
	}
	d.history = append(d.history, previousEdit{name, earlier})
	d.edits[name] = next
}

// entryWrite is the write of one user's entry, and of the resource entries below
// it.
type entryWrite struct {
	entry *Entry
	isNew bool
	// newRDN is the first part of the entry's new DN, or "" if that stays. changeID goes with it.
	newRDN, changeID string
	values           Values
	// resourcesChanged is set if the resource entries must be brought in line with
	// account, which is nil for a deletion.
	resourcesChanged bool
	account          *backend.Account
}

// plan turns the edits into writes that are marked with changeID, the id of the
// intent. Deletions come first, and then the writes that give up a name, as the others
// may take it.
func (d *draft) plan(ctx context.Context, changeID string) ([]entryWrite, error) {
	directory := d.update.store.directory
	var deletions, freeing, others []entryWrite
	for _, name := range slices.Sorted(maps.Keys(d.edits)) {
		e := d.edits[name]
		old := e.stored
		if old == nil && e.account == nil {
			continue
		} else if old == nil {
			old = directory.blank(e.account)
		}
		account := old.withoutLock(e.account)
		old = &user{Entry: old.Entry, account: old.withoutLock(old.account), record: old.record}
		values, err := directory.encode(ctx, old, account, changeID)
		if err != nil {
			return nil, directory.explain(ctx, old.Entry, err)
		}
		next := entryWrite{
			entry: old.Entry, isNew: e.stored == nil, values: values,
			resourcesChanged: len(backend.ResourceChanges(old.account, account)) > 0, account: account,
		}
		renamed := !next.isNew && account != nil && account.Name != old.account.Name
		if renamed {
			next.newRDN, next.changeID = renamedRDN(old.DN, account.Name), changeID
		}
		switch {
		case account == nil:
			deletions = append(deletions, next)
		case renamed || len(account.Resources) < len(old.account.Resources):
			freeing = append(freeing, next)
		default:
			others = append(others, next)
		}
	}
	return slices.Concat(deletions, freeing, others), nil
}

// apply writes the user's entry before its resource entries. Only the user's entry
// is marked with the intent's id, so recovery finds the others through it.
func (d *directory) apply(ctx context.Context, w entryWrite) (err error) {
	if w.isNew {
		values := maps.Clone(w.entry.Values)
		maps.Copy(values, w.values)
		if err := d.client.add(ctx, w.entry.DN, values); err != nil {
			return err
		}
		return d.changeResourceEntries(ctx, w.entry.DN, nil, w.account)
	}
	err = d.client.replace(ctx, w.entry, w.values)
	if err == nil && w.resourcesChanged {
		err = d.syncResourceEntries(ctx, w.entry.DN, w.account)
	}
	if err == nil && w.newRDN != "" {
		err = d.client.rename(ctx, w.entry.DN, w.newRDN, w.changeID)
	}
	return err
}

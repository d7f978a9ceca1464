package ldap

import (
	"context"
	"maps"
	"slices"

	"accountserver/backend"
)

// draft is one run of a change: a SQL transaction, and the account writes that
// are held back until the change has succeeded. It implements backend.Tx.
type draft struct {
	backend.Tx
	update *update
	began  backend.Revision
	// edits are by the user's name. history has what each one replaced.
	edits   map[string]*edit
	history []replaced
	// seen keeps each search's answer, so that a write is guarded by the
	// entryCSN of what the change was shown.
	seen     map[string][]*user
	byDN     map[string]*user
	prepared bool
	// mustWait is set if the change wanted to write while another had the turn.
	mustWait bool
}

// edit is what becomes of one entry. stored is nil if there is none yet, and
// account if there is to be none.
type edit struct {
	stored  *user
	account *backend.Account
	// view is the entry as the rest of the change finds it.
	view *user
}

type replaced struct {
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

// Revision stands still in a run that is bound to be rolled back. A caller that
// counts its own commits would otherwise take the next run for a stranger's.
func (d *draft) Revision(ctx context.Context) (backend.Revision, error) {
	if len(d.edits) > 0 && d.update.intent == nil {
		return d.began, nil
	}
	return d.Tx.Revision(ctx)
}

func (d *draft) claimTurn() error {
	if !d.update.tryTurn() {
		d.mustWait = true
		return errNotOurTurn
	}
	return nil
}

// prepare settles what a failed change left behind, before anything is built on it.
func (d *draft) prepare(ctx context.Context) error {
	if d.prepared {
		return nil
	}
	intents, err := d.update.store.unsettled(ctx, d.Tx)
	if err != nil {
		return err
	}
	for _, intent := range intents {
		// An entry that only waits to be removed misleads nobody.
		if err := d.update.store.settle(ctx, intent); err != nil && !intent.Committed {
			return err
		}
	}
	d.prepared = true
	return nil
}

// candidates returns the directory's matches that were not edited, and all that were.
func (d *draft) candidates(ctx context.Context, filter string) ([]*user, error) {
	if err := d.prepare(ctx); err != nil {
		return nil, err
	}
	stored, asked := d.seen[filter]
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
		d.seen[filter] = stored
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

// put notes that found, which is nil for a new user, is to hold the account.
func (d *draft) put(found *user, account *backend.Account) {
	next := &edit{stored: found}
	if account != nil {
		next.account = account.Clone()
	}
	if found == nil {
		found = d.update.store.directory.blank(account)
		found.account = account
	}
	name := found.account.Name
	earlier := d.edits[name]
	if earlier != nil {
		next.stored = earlier.stored
	}
	next.view = &user{Entry: found.Entry, account: next.account, lock: found.lock}
	d.history = append(d.history, replaced{name, earlier})
	d.edits[name] = next
}

// step is the write of one user's entry, and then of those below it.
type step struct {
	entry  *Entry
	isNew  bool
	values Values
	// mirrored is set if the resources change, to those of account.
	mirrored bool
	account  *backend.Account
}

// plan puts deletions first, as they may free what the others take.
func (d *draft) plan(changeID string) ([]step, error) {
	directory := d.update.store.directory
	var deletions, others []step
	for _, name := range slices.Sorted(maps.Keys(d.edits)) {
		e := d.edits[name]
		old := e.stored
		if old == nil && e.account == nil {
			continue
		} else if old == nil {
			old = directory.blank(e.account)
		}
		account := old.withoutLock(e.account)
		old = &user{Entry: old.Entry, account: old.withoutLock(old.account)}
		values, err := directory.encode(old, account, changeID)
		if err != nil {
			return nil, err
		}
		next := step{
			entry: old.Entry, isNew: e.stored == nil, values: values,
			mirrored: len(backend.ResourceChanges(old.account, account)) > 0, account: account,
		}
		if e.account == nil {
			deletions = append(deletions, next)
		} else {
			others = append(others, next)
		}
	}
	return append(deletions, others...), nil
}

// apply writes the user's entry first: it bears the id of the change, by which
// the rest is found and undone.
func (d *directory) apply(ctx context.Context, s step) (err error) {
	if s.isNew {
		values := maps.Clone(s.entry.Values)
		maps.Copy(values, s.values)
		err = d.client.add(ctx, s.entry.DN, values)
	} else {
		err = d.client.replace(ctx, s.entry, s.values)
	}
	if err != nil || !s.mirrored {
		return err
	}
	return d.mirror(ctx, s.entry.DN, s.account)
}

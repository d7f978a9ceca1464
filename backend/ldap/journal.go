package ldap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver/backend"
)

// The journal is the SQL table of intents. An intent is committed before its
// change writes to the directory, and each user's entry that the change writes
// is marked with the intent's id. So the journal and the marks together find all
// that a failed change left behind.
//
// An uncommitted intent is undone: entries that existed get their before-images
// back, and new ones are removed. A committed intent is finished: the entries
// that it marked as deleted are removed. Both happen only under the database's
// write lock, and both can be repeated.

// intentTTL is how long Recover keeps an uncommitted intent. Until then its change
// may be under way on another node, or a write that got no answer may still reach
// the directory.
const intentTTL = 5 * time.Minute

// beforeImage holds the old values of the attributes that a change replaces in an
// existing entry. The values are bytes, since userPassword need not be text.
type beforeImage struct {
	UUID   string              `json:"uuid"`
	Values map[string][][]byte `json:"values"`
	// Name is the uid in the entry's DN, if the change gives it another.
	Name string `json:"name,omitzero"`
}

func intentLabel(id string) string { return "ldap_journal/" + id }

func beforeImages(writes []entryWrite) (images []beforeImage) {
	for _, w := range writes {
		if w.isNew {
			continue
		}
		old := beforeImage{UUID: w.entry.Values.First(attrUUID), Values: map[string][][]byte{}}
		if w.newRDN != "" {
			old.Name = namingValue(w.entry.DN, attrName)
		}
		for attribute := range w.values {
			old.Values[attribute] = nil
			for _, value := range w.entry.Values[attribute] {
				old.Values[attribute] = append(old.Values[attribute], []byte(value))
			}
		}
		images = append(images, old)
	}
	return images
}

// Recover undoes the changes that failed half-way, and finishes those that were
// committed. With an empty journal it touches nothing. Only a node that takes
// writes may call it: a replica of the directory may not show a change yet.
func (s *Store) Recover(ctx context.Context) error {
	intents, err := s.pendingIntents(ctx, s.sql.Read())
	for _, intent := range intents {
		// This first look holds no lock, so a silent directory delays no other write.
		marked, failure := s.directory.entries(ctx, hasKey(keyChange, intent.ID), nil)
		if failure != nil {
			return failure
		}
		expired := s.now().Sub(intent.CreatedAt.Std()) > intentTTL
		if len(marked) > 0 || expired || intent.Stuck != "" || intent.Committed || s.needsNewRevision.Load() {
			err = errors.Join(err, s.recoverIntent(ctx, intent.ID, expired))
		}
	}
	return err
}

// pendingIntents returns the intents that may need undoing or finishing: all but
// the one that this process has recorded and not yet used.
func (s *Store) pendingIntents(ctx context.Context, tables backend.Tables) ([]backend.Intent, error) {
	intents, err := tables.Intents().List(ctx, backend.IntentFilter{}, backend.Span{})
	return slices.DeleteFunc(intents, func(intent backend.Intent) bool { return s.unstartedIntent.Load() == intent.ID }), err
}

// checkStillLocked comes between reading an intent and undoing it. A transaction that
// has lost the write lock may have read the intent of a new leader.
func checkStillLocked(ctx context.Context, tx backend.Tx) error {
	return tx.Try(ctx, func() error { return nil })
}

// recoverIntent undoes or finishes an intent in a transaction of its own. It then
// removes the intent if that was committed, or if final says that none of its
// writes can still reach the directory. An intent with a stuck entry stays.
func (s *Store) recoverIntent(ctx context.Context, id string, final bool) error {
	return s.sql.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
		intent, err := tx.Intents().Get(ctx, backend.IntentFilter{ID: &id})
		if errors.Is(err, backend.ErrNotFound) {
			return nil
		} else if err = cmp.Or(err, checkStillLocked(ctx, tx)); err != nil {
			return err
		}
		stuck, err := s.undoOrFinish(ctx, *intent)
		if err != nil {
			return err
		}
		if s.needsNewRevision.Swap(false) {
			// A cache on any node may hold what was undone.
			tx.NextRevision()
		}
		if len(stuck) > 0 || !final && !intent.Committed {
			return s.noteStuck(ctx, tx, intent, stuck)
		}
		_, err = tx.Intents().Delete(ctx, backend.IntentFilter{ID: &id})
		return err
	})
}

// undoOrFinish finishes a committed intent, and undoes any other. The caller must
// hold the database's write lock. It touches only the entries that are still marked
// with the intent's id, and an entry loses that mark in the last write to it. So it
// can be interrupted at any point, and run again.
//
// It returns the entries whose write the directory refused. They stop no other:
// one may need a unique value that another has yet to give back.
func (s *Store) undoOrFinish(ctx context.Context, intent backend.Intent) (stuck []stuckEntry, err error) {
	d := s.directory
	entries, err := d.entries(ctx, hasKey(keyChange, intent.ID), userAttributes)
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	images, err := d.openImages(intent)
	if err != nil {
		return nil, err
	}
	for _, entry := range slices.Backward(entries) {
		var old *beforeImage
		switch i := slices.IndexFunc(images, func(old beforeImage) bool { return old.UUID == entry.Values.First(attrUUID) }); {
		case intent.Committed:
			err = d.removeIfDeleted(ctx, entry)
		case i >= 0:
			old = &images[i]
			err = d.restore(ctx, entry, *old, intent.ID)
		default:
			err = d.client.remove(ctx, entry)
		}
		if reason := refusalReason(err); reason != "" {
			stuck = append(stuck, stuckEntry{dn: entry.DN, reason: reason, names: old.names()})
		} else if err != nil {
			return nil, err
		}
	}
	if undone := len(entries) - len(stuck); undone > 0 && !intent.Committed {
		s.needsNewRevision.Store(true)
		s.log.Info("undid a change to LDAP that was not committed", "entries", undone)
	}
	return stuck, nil
}

// openImages returns nothing for a committed intent, which is never undone.
func (d *directory) openImages(intent backend.Intent) (images []beforeImage, err error) {
	if intent.Committed {
		return nil, nil
	}
	plain, err := d.keyring.Open(intent.Undo, intentLabel(intent.ID))
	if err == nil && json.Unmarshal(plain, &images) != nil {
		err = fmt.Errorf("the row %s of ldap_journal cannot be read", intent.ID)
	}
	return images, err
}

func (d *directory) removeIfDeleted(ctx context.Context, entry *Entry) error {
	r, err := readRecord(entry)
	if err != nil || !r.Deleted {
		return err
	}
	return d.client.remove(ctx, entry)
}

// restore puts a before-image back, and the resource entries that go with it. It
// leaves alone an attribute that another program has changed since.
func (d *directory) restore(ctx context.Context, entry *Entry, old beforeImage, changeID string) error {
	entry, err := d.restoreDN(ctx, entry, old, changeID)
	if err != nil {
		return err
	}
	written, err := readRecord(entry)
	if err != nil {
		return err
	}
	values := Values{}
	for attribute, raw := range old.Values {
		if digest, ok := written.Wrote[attribute]; ok && digest != d.digest(changeID, entry.Values[attribute]) {
			continue
		}
		values[attribute] = nil
		for _, value := range raw {
			values[attribute] = append(values[attribute], string(value))
		}
	}
	if passwords, ok := values[attrPassword]; ok {
		if values[attrPassword], err = d.shield(ctx, passwords); err != nil {
			return err
		}
	}
	earlier, err := readRecord(&Entry{DN: entry.DN, Values: values})
	if err != nil {
		return err
	}
	if err := d.syncResourceEntries(ctx, entry.DN, earlier.Account); err != nil {
		return err
	}
	return d.client.replace(ctx, entry, values)
}

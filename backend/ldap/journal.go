package ldap

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver/backend"
)

// intentLife is how long an intent is kept whose change may be under way on
// another node, or whose unanswered write may still reach the directory.
const intentLife = 5 * time.Minute

// image is what a change replaces in an entry that exists. The values are
// bytes, since userPassword need not be text.
type image struct {
	UUID   string              `json:"uuid"`
	Values map[string][][]byte `json:"values"`
}

func intentLabel(id string) string { return "ldap_journal/" + id }

func imagesOf(steps []step) (images []image) {
	for _, s := range steps {
		if s.isNew {
			continue
		}
		old := image{UUID: s.entry.Values.First(attrUUID), Values: map[string][][]byte{}}
		for attribute := range s.values {
			old.Values[attribute] = nil
			for _, value := range s.entry.Values[attribute] {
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
	intents, err := s.unsettled(ctx, s.sql.Read())
	for _, intent := range intents {
		// This first look holds no lock, so a silent directory delays no other write.
		marked, failure := s.directory.entries(ctx, hasKey(keyChange, intent.ID), nil)
		if failure != nil {
			return failure
		}
		expired := s.now().Sub(intent.CreatedAt.Std()) > intentLife
		if len(marked) > 0 || expired || intent.Committed || s.undone.Load() {
			err = errors.Join(err, s.resolve(ctx, intent.ID, expired))
		}
	}
	return err
}

func (s *Store) unsettled(ctx context.Context, tables backend.Tables) ([]backend.Intent, error) {
	intents, err := tables.Intents().List(ctx, backend.IntentFilter{}, backend.Span{})
	return slices.DeleteFunc(intents, func(intent backend.Intent) bool { return s.untouched.Load() == intent.ID }), err
}

// resolve settles an intent under the write lock. final says that no more of
// its writes can come.
func (s *Store) resolve(ctx context.Context, id string, final bool) error {
	return s.sql.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
		intent, err := tx.Intents().Get(ctx, backend.IntentFilter{ID: &id})
		if errors.Is(err, backend.ErrNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		if err := s.settle(ctx, *intent); err != nil {
			return err
		}
		if s.undone.Swap(false) {
			// A cache on any node may hold what was undone.
			tx.NextRevision()
		}
		if final || intent.Committed {
			_, err = tx.Intents().Delete(ctx, backend.IntentFilter{ID: &id})
		}
		return err
	})
}

// settle touches only the entries that still bear the intent's id, and takes
// that off last, so it can be cut short and repeated at any time.
func (s *Store) settle(ctx context.Context, intent backend.Intent) error {
	d := s.directory
	entries, err := d.entries(ctx, hasKey(keyChange, intent.ID), userAttributes)
	if err != nil || len(entries) == 0 {
		return err
	}
	if intent.Committed {
		return d.purge(ctx, entries)
	}
	plain, err := d.keyring.Open(intent.Undo, intentLabel(intent.ID))
	if err != nil {
		return err
	}
	var images []image
	if json.Unmarshal(plain, &images) != nil {
		return fmt.Errorf("the row %s of ldap_journal cannot be read", intent.ID)
	}
	// One entry may need a unique value that another has yet to give back, so a
	// failure does not stop the rest.
	for _, entry := range slices.Backward(entries) {
		var failure error
		if i := slices.IndexFunc(images, func(old image) bool { return old.UUID == entry.Values.First(attrUUID) }); i >= 0 {
			failure = d.restore(ctx, entry, images[i], intent.ID)
		} else {
			failure = d.client.remove(ctx, entry)
		}
		if errors.Is(failure, backend.ErrDuplicate) {
			err = unavailable(fmt.Errorf("a failed change to %s cannot be undone: a unique value is taken", entry.DN))
		} else if failure != nil {
			return failure
		}
	}
	if err == nil {
		s.undone.Store(true)
		s.log.Info("undid a change to LDAP that was not committed", "entries", len(entries))
	}
	return err
}

func (d *directory) purge(ctx context.Context, entries []*Entry) error {
	for _, entry := range entries {
		r, err := readRecord(entry)
		if err == nil && r.Deleted {
			err = d.client.remove(ctx, entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// restore leaves alone an attribute that another program has changed since.
func (d *directory) restore(ctx context.Context, entry *Entry, old image, changeID string) error {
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
	earlier, err := readRecord(&Entry{DN: entry.DN, Values: values})
	if err != nil {
		return err
	}
	if err := d.mirror(ctx, entry.DN, earlier.Account); err != nil {
		return err
	}
	return d.client.replace(ctx, entry, values)
}

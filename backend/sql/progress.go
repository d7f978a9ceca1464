package sql

import (
	"context"
	"errors"
	"sync"

	"accountserver/backend"
)

// progress is how far this process knows the database to have come.
type progress struct {
	backend.History
	// formerEpoch is the one before that of Last.
	formerEpoch string
}

// lostIn reports whether a database at this revision has gone back. The revision
// must have been read after p was known.
func (p progress) lostIn(stored backend.Revision) bool {
	return stored.Epoch == p.formerEpoch || stored.Epoch == p.Last.Epoch && stored.Number < p.Last.Number
}

// progressKeeper is safe for concurrent use.
type progressKeeper struct {
	mutex sync.Mutex
	known progress
}

func (k *progressKeeper) get() progress {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	return k.known
}

// advance takes a revision that was seen after before was known. It passes over one
// that may be from before the present epoch.
func (k *progressKeeper) advance(before progress, seen backend.Revision) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	switch known := &k.known; {
	case seen.Epoch == known.Last.Epoch:
		known.Last.Number = max(known.Last.Number, seen.Number)
	case seen.Epoch != known.formerEpoch && known.Last.Epoch == before.Last.Epoch:
		known.formerEpoch, known.Last = known.Last.Epoch, seen
	}
}

// restart takes the first revision of the epoch that follows a loss.
func (k *progressKeeper) restart(first backend.Revision) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.known.Last.Epoch != first.Epoch {
		k.known.formerEpoch, k.known.Last = k.known.Last.Epoch, first
	}
	k.known.Losses++
}

// Expect implements backend.Leased.
func (s *Store) Expect(revision backend.Revision) {
	s.writer.progress.advance(s.writer.progress.get(), revision)
}

// CheckHistory implements backend.Leased.
func (s *Store) CheckHistory(ctx context.Context) error {
	keeper := &s.writer.progress
	before := keeper.get()
	stored, err := s.Read().Revision(ctx)
	switch {
	case err != nil:
	case before.lostIn(stored):
		if err = s.Renew(ctx); err != nil {
			err = errors.Join(backend.ErrWentBack, err)
		}
	default:
		keeper.advance(before, stored)
	}
	return err
}

// History implements backend.Leased.
func (s *Store) History() backend.History { return s.writer.progress.get().History }

package dual

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"accountserver/backend"
)

const (
	// copyBatch is how many users one transaction copies.
	copyBatch = 50
	// maxBackOff is the longest wait between two tries of a repair.
	maxBackOff = time.Minute
	// pingTimeout is how long a call waits to learn that the directory is silent.
	pingTimeout = 3 * time.Second
)

var errNameTaken = errors.New("the store has another user of this name")

// Repair makes the second writes that are due. It fails only if a store does
// not answer: a user that cannot be copied keeps its repair, with the cause.
func (s *Store) Repair(ctx context.Context) error {
	if err := s.repairAll(ctx, backend.RepairFilter{DueBy: new(backend.TimeOf(s.options.Now()))}); err != nil {
		return err
	}
	// No wait is this long, so these were dated by a clock that has since been set back.
	return s.repairAll(ctx, backend.RepairFilter{DueAfter: new(backend.TimeOf(s.options.Now().Add(2 * maxBackOff)))})
}

func (s *Store) repairAll(ctx context.Context, filter backend.RepairFilter) error {
	for {
		due, err := s.options.SQL.Read().Repairs().List(ctx, filter, backend.Span{Limit: copyBatch})
		if err != nil || len(due) == 0 {
			return err
		}
		names := make([]string, len(due))
		for i, repair := range due {
			names[i] = repair.Username
		}
		if err := s.repairUsers(ctx, names); err != nil {
			return err
		}
		filter.After = &names[len(names)-1]
	}
}

// pingDirectory checks that the directory answers, and sets directoryDown. It runs
// outside any transaction, so that a silent directory delays no other write.
func (s *Store) pingDirectory(ctx context.Context) error {
	brief, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	err := s.options.Directory.Ping(brief)
	if s.directoryDown.Store(err != nil); err != nil {
		s.failures.Add(1)
	}
	return err
}

// repairUsers makes the second writes of these users, one transaction for each
// batch. A user that cannot be copied is postponed, and is no error.
func (s *Store) repairUsers(ctx context.Context, names []string) error {
	for batch := range slices.Chunk(names, copyBatch) {
		if err := s.pingDirectory(ctx); err != nil {
			return err
		}
		cause := s.options.Directory.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
			for _, name := range batch {
				if err := (accounts{store: s, underlying: tx}).repair(ctx, name); err != nil {
					return err
				}
			}
			return nil
		})
		var err error
		switch {
		case cause == nil:
		case len(batch) == 1:
			err = s.postpone(ctx, batch[0], cause)
		default:
			// Halving finds the users at fault, and lets the others through.
			if err = s.repairUsers(ctx, batch[:len(batch)/2]); err == nil {
				err = s.repairUsers(ctx, batch[len(batch)/2:])
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// postpone records why a user's repair failed, and sets its next try with
// exponential back-off.
func (s *Store) postpone(ctx context.Context, name string, cause error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	s.failures.Add(1)
	var failed *backend.Repair
	err := s.options.SQL.Update(ctx, func(ctx context.Context, tx backend.Tx) (err error) {
		if failed, err = backend.OrNil(tx.Repairs().Get(ctx, backend.RepairFilter{Username: &name})); failed == nil {
			return err
		}
		failed.RetryAt = backend.TimeOf(s.options.Now().Add(min(time.Second<<min(failed.Failures, 10), maxBackOff)))
		failed.Failures++
		failed.LastError = strings.ToValidUTF8(cause.Error(), "?")
		return tx.Repairs().Update(ctx, failed)
	})
	if err == nil && failed != nil && failed.Failures == 1 {
		s.options.Log.Warn("a second write failed, and will be tried again", "store", failed.Behind, "error", cause)
	}
	return err
}

// repair copies a user to the store that is behind for it, if one is.
func (s accounts) repair(ctx context.Context, name string) error {
	filter := backend.RepairFilter{Username: &name}
	repair, err := backend.OrNil(s.underlying.Repairs().Get(ctx, filter))
	if repair == nil {
		return err
	}
	current, err := backend.OrNil(s.in(other(repair.Behind)).ByName(ctx, name))
	if err != nil {
		return err
	}
	if err := s.replace(ctx, repair, current); err != nil {
		return err
	}
	_, err = s.underlying.Repairs().Delete(ctx, filter)
	return err
}

// replace writes current to the store that is behind, or deletes the user there if
// current is nil. It overwrites only the same user, or the one that the repair
// names in Replaces. Any other user of that name is left alone.
func (s accounts) replace(ctx context.Context, repair *backend.Repair, current *backend.Account) error {
	target := s.in(repair.Behind)
	held, err := backend.OrNil(target.ByName(ctx, repair.Username))
	if err != nil {
		return err
	}
	switch {
	case held == nil, current != nil && held.ID == current.ID:
	case held.ID == repair.Replaces:
		if err := s.vacate(ctx, repair.Behind, held); err != nil {
			return err
		}
		held = nil
	case current != nil:
		return errNameTaken
	}
	if current == nil {
		return nil
	}
	if held == nil {
		// A renamed user's copy still has its old name.
		if held, err = backend.OrNil(target.ByID(ctx, current.ID)); err != nil {
			return err
		}
	}
	return s.overwrite(ctx, repair.Behind, held, current)
}

// vacate takes a name from a copy whose user no longer has it. If that user was
// renamed, so is the copy, which keeps what other programs store in an LDAP entry.
// Otherwise the copy is deleted.
func (s accounts) vacate(ctx context.Context, behind backend.StoreName, held *backend.Account) error {
	renamed, err := backend.OrNil(s.in(other(behind)).ByID(ctx, held.ID))
	if err != nil {
		return err
	}
	return s.overwrite(ctx, behind, held, renamed)
}

// overwrite puts current in the place of held, in the store that is behind.
func (s accounts) overwrite(ctx context.Context, behind backend.StoreName, held, current *backend.Account) error {
	if err := s.freeNames(ctx, behind, held, current); err != nil {
		return err
	}
	return s.in(behind).Save(ctx, held, current)
}

// freeNames makes room for current in the store that is behind. Another user's
// outdated copy there may still hold an address or a resource name that current has
// gained. If that copy awaits a repair too, nobody reads it, so freeNames strips
// its address and resources. Two users who have swapped addresses would otherwise
// wait for each other for ever.
func (s accounts) freeNames(ctx context.Context, behind backend.StoreName, held, current *backend.Account) error {
	target, had := s.in(behind), held.Names()
	for _, name := range current.Names() {
		if name.Space == backend.SpaceUser || name.Space == backend.SpaceUID || slices.Contains(had, name) {
			continue
		}
		holder, err := backend.OrNil(holderIn(ctx, target, name))
		if err != nil {
			return err
		}
		if holder == nil {
			continue
		}
		waiting, err := s.underlying.Repairs().Get(ctx, backend.RepairFilter{Username: &holder.Name, Behind: &behind})
		if errors.Is(err, backend.ErrNotFound) || err == nil && waiting.Replaces != holder.ID {
			return backend.ErrDuplicate
		} else if err != nil {
			return err
		}
		bare := holder.Clone()
		bare.Email, bare.Resources = "", nil
		if err := target.Save(ctx, holder, bare); err != nil {
			return err
		}
	}
	return nil
}

// Package dual keeps every account in both the directory and SQL, while accounts
// move from one to the other.
package dual

import (
	"context"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"accountserver/backend"
	"accountserver/backend/ldap"
)

// Options is what a store is made from. Every field is required.
type Options struct {
	// Directory wraps SQL.
	Directory *ldap.Store
	SQL       backend.Store
	// To is the new store.
	To backend.StoreName
	// ReadNew makes the new store the primary. A user that it lacks is then read from
	// the old store.
	ReadNew bool
	Now     func() time.Time
	Log     *slog.Logger
}

// Store implements backend.Store and backend.Mover. It reads a user from the
// primary store, unless a backend.Repair says that the primary is behind for that
// user, or Options.ReadNew is set and the user has yet to be copied.
//
// A change is written to the store that the user is read from, and commits together
// with a repair, which records that the other store is behind. The second write
// follows in a transaction of its own, which copies the user as it is by then and
// removes the repair. So a failed second write never fails the caller, is never
// forgotten, and never replaces a copy with an older one. While a repair exists,
// the copy that is behind is never returned as the user.
type Store struct {
	options Options
	// primary is the old store, or the new one if Options.ReadNew is set. secondary
	// is the other.
	primary, secondary backend.StoreName
	// directoryDown is set while the last ping of the directory failed. Update then
	// leaves its second writes to Repair, so that callers do not wait for them.
	directoryDown       atomic.Bool
	fallbacks, failures atomic.Uint64
}

// New returns a store. A node that takes writes calls Repair from time to time.
func New(options Options) *Store {
	s := &Store{options: options, primary: other(options.To), secondary: options.To}
	if options.ReadNew {
		s.primary, s.secondary = s.secondary, s.primary
	}
	return s
}

func other(store backend.StoreName) backend.StoreName {
	if store == backend.StoreSQL {
		return backend.StoreLDAP
	}
	return backend.StoreSQL
}

// Fallbacks counts the users that were read from the old store in place of the new.
func (s *Store) Fallbacks() uint64 { return s.fallbacks.Load() }

// Failures counts the second writes that failed.
func (s *Store) Failures() uint64 { return s.failures.Load() }

type tables struct {
	backend.Tables
	store *Store
}

func (t tables) Accounts() backend.Accounts { return accounts{store: t.store, underlying: t.Tables} }

type transaction struct {
	backend.Tx
	store *Store
	// queued names the users for whom the transaction stored a repair. Try may have
	// rolled some of those back, which is harmless: a user with no repair is skipped.
	queued []string
}

func (t *transaction) Accounts() backend.Accounts {
	return accounts{store: t.store, underlying: t.Tx, tx: t}
}

// Read implements backend.Store.
func (s *Store) Read() backend.Tables { return tables{s.options.Directory.Read(), s} }

// Update implements backend.Store. After the commit it tries the second writes, and
// leaves those that fail to Repair.
func (s *Store) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	var last *transaction
	err := s.options.Directory.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
		last = &transaction{Tx: tx, store: s}
		return change(ctx, last)
	})
	if err != nil || len(last.queued) == 0 || s.directoryDown.Load() {
		return err
	}
	slices.Sort(last.queued)
	if err := s.repairUsers(ctx, slices.Compact(last.queued)); err != nil {
		s.options.Log.Warn("a second write was put off, and will be repaired", "error", err)
	}
	return nil
}

// Ping implements backend.Store. It ignores the directory while that is the
// secondary.
func (s *Store) Ping(ctx context.Context) error {
	if s.primary == backend.StoreSQL {
		return s.options.SQL.Ping(ctx)
	}
	return s.options.Directory.Ping(ctx)
}

// Close closes both stores.
func (s *Store) Close() error { return s.options.Directory.Close() }

// Sides implements backend.Mover.
func (s *Store) Sides(of backend.Tables) (from, to backend.Accounts) {
	both := of.Accounts().(accounts)
	return both.in(other(s.options.To)), both.in(s.options.To)
}

// Source implements backend.Mover.
func (s *Store) Source(ctx context.Context, of backend.Tables, name string) (backend.StoreName, error) {
	found, err := of.Accounts().(accounts).locate(ctx, name)
	return found.source, err
}

// Queue implements backend.Mover.
func (s *Store) Queue(ctx context.Context, tx backend.Tx, repair backend.Repair) error {
	return tx.(*transaction).queue(ctx, repair)
}

func (t *transaction) queue(ctx context.Context, repair backend.Repair) error {
	if repair.CreatedAt == 0 {
		now := t.store.options.Now()
		// For the first second, Repair leaves the copy to the Update that queued it.
		repair.CreatedAt, repair.RetryAt = backend.TimeOf(now), backend.TimeOf(now.Add(time.Second))
	}
	t.queued = append(t.queued, repair.Username)
	return t.Repairs().Put(ctx, &repair)
}

// Package dual keeps every account in both the directory and SQL, while
// accounts move from one to the other.
//
// A change is written to the store that the user is read from, and commits with
// a backend.Repair for the other. The second write follows in a transaction of
// its own, which copies the user as it then is and removes the repair. So no
// failure of the second store reaches the caller, none is forgotten, and no
// copy is ever older than the one that it replaces.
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
	// ReadNew reads the new store, and the old for the users that it lacks.
	ReadNew bool
	Now     func() time.Time
	Log     *slog.Logger
}

// Store implements backend.Store and backend.Mover.
type Store struct {
	options Options
	// first is the store that is read.
	first, second backend.StoreName
	// down keeps calls from waiting for a store that did not answer, until Repair
	// finds that it does.
	down                atomic.Bool
	fallbacks, failures atomic.Uint64
}

// New returns a store. A node that takes writes calls Repair from time to time.
func New(options Options) *Store {
	s := &Store{options: options, first: other(options.To), second: options.To}
	if options.ReadNew {
		s.first, s.second = s.second, s.first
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

func (t tables) Accounts() backend.Accounts { return accounts{store: t.store, beneath: t.Tables} }

type transaction struct {
	backend.Tx
	store *Store
	// queued may also name users whose repair was rolled back.
	queued []string
}

func (t *transaction) Accounts() backend.Accounts {
	return accounts{store: t.store, beneath: t.Tx, tx: t}
}

// Read implements backend.Store.
func (s *Store) Read() backend.Tables { return tables{s.options.Directory.Read(), s} }

// Update implements backend.Store.
func (s *Store) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	var last *transaction
	err := s.options.Directory.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
		last = &transaction{Tx: tx, store: s}
		return change(ctx, last)
	})
	if err != nil || len(last.queued) == 0 || s.down.Load() {
		return err
	}
	slices.Sort(last.queued)
	if err := s.settle(ctx, slices.Compact(last.queued)); err != nil {
		s.options.Log.Warn("a second write was put off, and will be repaired", "error", err)
	}
	return nil
}

// Ping implements backend.Store. The store that is only written to may be down.
func (s *Store) Ping(ctx context.Context) error {
	if s.first == backend.StoreSQL {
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
		// Until then it is left to the call that made it.
		repair.CreatedAt, repair.RetryAt = backend.TimeOf(now), backend.TimeOf(now.Add(time.Second))
	}
	t.queued = append(t.queued, repair.Username)
	return t.Repairs().Put(ctx, &repair)
}

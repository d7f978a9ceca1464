// Package ldap keeps accounts in an LDAP directory, and everything else in the
// SQL store that it wraps. It needs only the stock schemas, and takes the users
// that the directory already has as they stand.
package ldap

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
	"accountserver/internal/secrets"
)

// Options is what a store is opened with. Every field is required.
type Options struct {
	Server Server
	// BaseDN is the parent of ou=People.
	BaseDN  string
	Keyring *secrets.Keyring
	// Fold makes a name or an address that another program wrote canonical.
	Fold func(string) string
	Now  func() time.Time
	Log  *slog.Logger
}

// Store implements backend.Store.
type Store struct {
	sql       backend.Store
	directory *directory
	now       func() time.Time
	log       *slog.Logger
	// turn is held by the one update of this process that writes accounts, so
	// that no other invalidates its intent between its two transactions.
	turn chan struct{}
	// untouched is the id of that intent, until the directory is written to.
	untouched atomic.Value
	// undone is set from undoing a change until the revision is raised for it.
	undone atomic.Bool
}

// Open fails if the directory answers and cannot be used. One that does not
// answer may come back, so that is only logged. Open writes nothing: a node that
// takes writes calls Recover next, and then from time to time.
func Open(ctx context.Context, sql backend.Store, options Options) (*Store, error) {
	d := &directory{client: NewClient(options.Server), people: "ou=People," + options.BaseDN, keyring: options.Keyring, fold: options.Fold, now: options.Now}
	err := d.check(ctx)
	if err == nil {
		err = d.checkAccess(ctx)
	}
	if errors.Is(err, backend.ErrUnavailable) && !answered(err) {
		options.Log.Warn("the LDAP server cannot be reached; accounts are unavailable until it can", "error", err)
	} else if err != nil {
		d.client.Close()
		return nil, err
	}
	return &Store{sql: sql, directory: d, now: options.Now, log: options.Log, turn: make(chan struct{}, 1)}, nil
}

type tables struct {
	backend.Tables
	directory *directory
}

func (t tables) Accounts() backend.Accounts { return accounts{directory: t.directory} }

// Read implements backend.Store.
func (s *Store) Read() backend.Tables { return tables{s.sql.Read(), s.directory} }

// SQLAccounts returns the accounts of the SQL store beneath the result of Read,
// or beneath a transaction of Update, with which their changes then commit.
func SQLAccounts(of backend.Tables) backend.Accounts {
	switch wrapped := of.(type) {
	case tables:
		return wrapped.Tables.Accounts()
	case *draft:
		return wrapped.Tx.Accounts()
	}
	return of.Accounts()
}

// Update implements backend.Store.
func (s *Store) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	return (&update{store: s, change: change}).run(ctx)
}

// Ping implements backend.Store.
func (s *Store) Ping(ctx context.Context) error {
	if err := s.sql.Ping(ctx); err != nil {
		return err
	}
	_, err := s.directory.client.search(ctx, s.directory.people, goldap.ScopeBaseObject, anyEntry, nil)
	return err
}

// Close closes the SQL store too.
func (s *Store) Close() error {
	err := s.sql.Close()
	s.directory.client.Close()
	return err
}

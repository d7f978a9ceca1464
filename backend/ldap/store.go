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
	// Fold returns the canonical form of a name or an address, which another program
	// may have written in any form.
	Fold func(string) string
	Now  func() time.Time
	Log  *slog.Logger
}

// Store implements backend.Store. Accounts are in the directory, and every other
// table is in the SQL store.
//
// The directory has no transaction that could commit together with the SQL one. So
// Store keeps a journal in SQL, from which it undoes the directory writes of a
// change that did not commit. The type update describes the steps, and journal.go
// the recovery. The directory is written only inside a SQL transaction, so the
// database's write lock orders those writes across nodes.
//
// Reads outside a transaction go straight to the directory. They may see a change
// that has not committed yet, or that is about to be undone.
type Store struct {
	sql       backend.Store
	directory *directory
	now       func() time.Time
	log       *slog.Logger
	// semaphore lets one update of this process write accounts at a time. It is held
	// across all the transactions of that update, so that no other update here
	// changes the entries after their old values went into the journal.
	semaphore chan struct{}
	// waiting counts the updates that wait for the semaphore. handOver gives it to the
	// first of them, together with an intent that is committed and not yet used.
	waiting  atomic.Int64
	handOver chan *backend.Intent
	// unstartedIntent is the id of that update's intent until its first write to the
	// directory, and is otherwise empty. Recovery skips this intent, which has
	// nothing to undo yet.
	unstartedIntent atomic.Value
	// needsNewRevision is set when a change was undone, which a cache may have read
	// meanwhile. recoverIntent clears it and raises the revision.
	needsNewRevision atomic.Bool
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
	return &Store{
		sql: marksWriter{sql}, directory: d, now: options.Now, log: options.Log,
		semaphore: make(chan struct{}, 1), handOver: make(chan *backend.Intent),
	}, nil
}

type tables struct {
	backend.Tables
	directory *directory
}

func (t tables) Accounts() backend.Accounts { return accounts{directory: t.directory} }

// Read implements backend.Store.
func (s *Store) Read() backend.Tables { return tables{s.sql.Read(), s.directory} }

// SQLAccounts returns the accounts in the SQL store, rather than those in the
// directory. Its argument is the result of Read, or a transaction of Update. In a
// transaction, changes to these accounts commit with it.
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

// Package sql stores everything in SQLite or MySQL. The two share their
// queries; a dialect holds what differs.
package sql

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jmoiron/sqlx"
	"github.com/pressly/goose/v3"

	"accountserver/backend"
)

// dialect is what differs between the databases.
type dialect struct {
	goose      goose.Dialect
	migrations string
	// begin opens a write transaction, and lockCounters waits for its turn.
	begin, lockCounters string
	// preparesControl says that BEGIN, SAVEPOINT and their like can be prepared.
	preparesControl bool
	// hasTable counts the tables of a given name.
	hasTable string
	// timeout bounds one read, or one batch of writes. It is 0 for SQLite, which
	// waits on no network, and where an interrupt would undo the whole batch.
	timeout  time.Duration
	classify func(error) failure
}

// failure is what a driver's error means for its caller.
type failure int

const (
	// failedStatement is a fault of ours.
	failedStatement failure = iota
	failedDuplicate
	// failedRace is a deadlock, which running again resolves.
	failedRace
	failedDatabase
)

// wrap turns a driver's error into one of the contract's.
func (d *dialect) wrap(err error) error {
	switch d.classify(err) {
	case failedDuplicate:
		// The driver's message would quote the value.
		return backend.ErrDuplicate
	case failedRace:
		return fmt.Errorf("%w: %w", backend.ErrStale, err)
	case failedDatabase:
		return fmt.Errorf("%w: %w", backend.ErrUnavailable, err)
	default:
		return err
	}
}

// Store implements backend.Store.
type Store struct {
	readers *pool
	writer  *writer
	close   func() error
}

func newStore(d *dialect, readers, writers *sqlx.DB) *Store {
	s := &Store{readers: &pool{db: readers, dialect: d}, writer: startWriter(d, writers)}
	s.close = sync.OnceValue(func() error { return errors.Join(s.readers.replica.close(), readers.Close(), s.writer.close()) })
	return s
}

// Read implements backend.Store.
func (s *Store) Read() backend.Tables { return tables{s.readers} }

// Update implements backend.Store.
func (s *Store) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	replica := s.readers.replica
	if replica == nil {
		return s.writer.submit(ctx, change)
	}
	var written backend.Revision
	defer func() { replica.need(written) }()
	return s.writer.submit(ctx, func(ctx context.Context, tx backend.Tx) error {
		// Another node's write may show here first, also if this one then fails.
		found, err := tx.Revision(ctx)
		if err != nil {
			return err
		}
		replica.need(found)
		if err = change(ctx, tx); err == nil {
			written, err = tx.Revision(ctx)
		}
		return err
	})
}

// Ping implements backend.Store. After a write that the database failed, it
// succeeds only once a write does.
func (s *Store) Ping(ctx context.Context) error {
	if s.writer.failing.Load() {
		return s.Update(ctx, func(_ context.Context, tx backend.Tx) error {
			tx.NextRevision()
			return nil
		})
	}
	_, err := s.Read().Revision(ctx)
	return err
}

// Close finishes the writes that have begun. It may be called again.
func (s *Store) Close() error { return s.close() }

// tables implements backend.Tables, on the pool or inside a transaction.
type tables struct{ q querier }

func (t tables) Revision(ctx context.Context) (revision backend.Revision, err error) {
	err = queryRow(ctx, t.q, "SELECT epoch, revision FROM counters WHERE id = 1", nil, &revision.Epoch, &revision.Number)
	if readers, ok := t.q.(*pool); ok && err == nil {
		readers.replica.need(revision)
	}
	return revision, err
}

// Package sql stores everything in SQLite or MySQL. The two share their queries; a
// dialect holds what differs.
//
// Reads run on a pool of connections (querier.go). A write goes from Store.Update
// to the writer (writer.go), which runs it with other waiting writes in one
// transaction (transaction.go), and answers it when that transaction has ended.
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
	// begin opens a write transaction, and lockCounters reads the one row of the
	// table counters. After both, the transaction holds the write lock: SQLite takes
	// it in begin, and MySQL in lockCounters.
	begin, lockCounters string
	// preparesControl says that BEGIN, SAVEPOINT and their like can be prepared.
	preparesControl bool
	// keepsSavepoints says that a savepoint need not be released before its name is used again.
	keepsSavepoints bool
	// limitsWrites says that a DELETE or an UPDATE can have a LIMIT.
	limitsWrites bool
	// hasTable counts the tables of a given name.
	hasTable string
	// hostedDomains lists the domains of hosted_addresses, and reads one row for each.
	hostedDomains string
	// timeout bounds one statement. It is 0 for SQLite, which waits on no network,
	// and where interrupting a statement would roll back the whole batch.
	timeout  time.Duration
	classify func(error) failure
	// remote says that a commit may take effect although its answer is lost.
	remote bool
	// setUp, unless "", runs on each new connection of the writer.
	setUp string
	// idleLimit, unless "", has the server end the writer's connection when it is idle.
	idleLimit string
	// diskFull reports whether a failure of the database comes from a lack of space.
	diskFull func(error) bool
}

// failure is what a driver's error means for its caller.
type failure int

const (
	// failedStatement means that the database works, but rejected our statement.
	failedStatement failure = iota
	// failedDuplicate is a violation of a unique key.
	failedDuplicate
	// failedRace is a conflict with another transaction, such as a deadlock. Running
	// the write again can succeed.
	failedRace
	// failedDatabase is any other failure, and counts as an outage.
	failedDatabase
)

// wrap turns a driver's error into the matching error of package backend.
func (d *dialect) wrap(err error) error {
	switch d.classify(err) {
	case failedDuplicate:
		// The driver's message would quote the value.
		return backend.ErrDuplicate
	case failedRace:
		return fmt.Errorf("%w: %w", backend.ErrStale, err)
	case failedDatabase:
		if d.diskFull != nil && d.diskFull(err) {
			return fmt.Errorf("%w: %w", backend.ErrDiskFull, err)
		}
		return fmt.Errorf("%w: %w", backend.ErrUnavailable, err)
	default:
		return err
	}
}

// Store implements backend.Store. Reads run concurrently and see only committed
// state. Writes run one at a time, on a connection of their own, so they never
// compete with reads for one.
type Store struct {
	readers *pool
	writer  *writer
	close   func() error
	// file is SQLite's, or "".
	file string
}

func newStore(d *dialect, readers, writers *sqlx.DB) *Store {
	s := &Store{readers: &pool{db: readers, dialect: d, scans: make(chan struct{}, d.scanSlots())}, writer: startWriter(d, writers)}
	s.close = sync.OnceValue(func() error { return errors.Join(s.readers.replica.close(), readers.Close(), s.writer.close()) })
	return s
}

// Read implements backend.Store.
func (s *Store) Read() backend.Tables { return tables{s.readers} }

// Update implements backend.Store. If there is a read replica, Update tells it the
// write's revision before it returns, so that a later read sees the write.
func (s *Store) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	replica := s.readers.replica
	if replica == nil {
		return s.writer.submit(ctx, change)
	}
	var written backend.Revision
	defer func() { replica.require(written) }()
	return s.writer.submit(ctx, func(ctx context.Context, tx backend.Tx) error {
		// The transaction may see a write of another node that this process did not
		// know of. Later reads must see it too, even if this change fails.
		found, err := tx.Revision(ctx)
		if err != nil {
			return err
		}
		replica.require(found)
		if err = change(ctx, tx); err == nil {
			written, err = tx.Revision(ctx)
		}
		return err
	})
}

// Ping implements backend.Store. A database may serve reads and still fail writes,
// as when its disk is full. So after a write has found it unavailable, Ping tries a
// write instead of a read, until one succeeds.
func (s *Store) Ping(ctx context.Context) error {
	// A small write may still fit, where those that matter do not.
	if s.file != "" && lacksRoom(s.file) {
		return backend.ErrDiskFull
	}
	if s.writer.failing.Load() && s.writer.tenure.Load() != backend.NoTenure {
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
		readers.replica.require(revision)
	}
	return revision, err
}

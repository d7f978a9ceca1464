package sql

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jmoiron/sqlx"

	"accountserver/backend"
)

const (
	// A batch takes no further write once it has this many, or has run this long.
	maxBatch     = 256
	maxBatchTime = 100 * time.Millisecond
	// maxLinger is the longest that a batch waits for a write that it expects.
	maxLinger = time.Millisecond
)

// writer runs every write of this process on one connection. Writes that wait
// are committed together, each under a savepoint, so that they share the cost
// of reaching the disk.
type writer struct {
	db      *sqlx.DB
	dialect *dialect
	conn    *connection
	// queue has no buffer: a write that was taken from it is always answered.
	queue   chan *write
	stop    chan struct{}
	stopped sync.WaitGroup
	failing atomic.Bool
	// lastBatch is how many writes the last commit held.
	lastBatch int
}

type write struct {
	change func(context.Context, backend.Tx) error
	err    error
	done   chan struct{}
}

func startWriter(d *dialect, db *sqlx.DB) *writer {
	w := &writer{db: db, dialect: d, queue: make(chan *write), stop: make(chan struct{})}
	w.stopped.Go(w.run)
	return w
}

func (w *writer) submit(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	next := &write{change: change, done: make(chan struct{})}
	select {
	case w.queue <- next:
		<-next.done
		return next.err
	case <-w.stop:
		return fmt.Errorf("%w: it is closed", backend.ErrUnavailable)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *writer) close() error {
	close(w.stop)
	w.stopped.Wait()
	w.disconnect()
	return w.db.Close()
}

func (w *writer) run() {
	for {
		select {
		case first := <-w.queue:
			for batch := []*write{first}; len(batch) > 0; {
				batch = w.commit(batch)
			}
		case <-w.stop:
			return
		}
	}
}

// commit runs the writes, and those that are waiting, in one transaction. It
// answers them all, but for those that it returns to be run again.
func (w *writer) commit(batch []*write) (again []*write) {
	tx, err := w.begin()
	if err != nil {
		return w.abandon(batch, err)
	}
	started := time.Now()
	for i := 0; i < len(batch); i++ {
		current := batch[i]
		current.err = tx.Try(context.Background(), func() error { return runChange(tx, current.change) })
		if broken := w.conn.broken; errors.Is(broken, backend.ErrUnavailable) {
			return w.abandon(batch, broken)
		} else if broken != nil {
			// The fault is this write's own, but it took the others with it.
			w.abandon(batch[i:i+1], broken)
			return append(batch[:i], batch[i+1:]...)
		}
		if i == len(batch)-1 && len(batch) < maxBatch && time.Since(started) < maxBatchTime {
			if next := w.next(len(batch)); next != nil {
				batch = append(batch, next)
			}
		}
	}
	w.lastBatch = len(batch)
	wrote, err := tx.commit()
	if err != nil {
		return w.abandon(batch, err)
	}
	if wrote {
		w.failing.Store(false)
	}
	for _, done := range batch {
		close(done.done)
	}
	return nil
}

// next returns a write that waits, or nil. Callers who were answered together
// tend to come back together, so a batch under half the size of the last one
// lingers, rather than spend a flush on the first of them alone.
func (w *writer) next(taken int) *write {
	select {
	case next := <-w.queue:
		return next
	default:
	}
	if 2*taken >= w.lastBatch {
		return nil
	}
	select {
	case next := <-w.queue:
		return next
	case <-time.After(maxLinger):
		return nil
	}
}

func runChange(tx *transaction, change func(context.Context, backend.Tx) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in a transaction: %v\n%s", cause, debug.Stack())
		}
	}()
	return change(context.Background(), tx)
}

// begin tries a second connection if the first had died while it was idle.
func (w *writer) begin() (*transaction, error) {
	if w.conn != nil {
		tx, err := beginTransaction(w.conn)
		if err == nil || errors.Is(err, context.DeadlineExceeded) {
			return tx, err
		}
		w.disconnect()
	}
	conn, err := connect(w.db, w.dialect)
	if err != nil {
		return nil, err
	}
	w.conn = conn
	return beginTransaction(conn)
}

// abandon rolls back by dropping the connection, and fails the writes.
func (w *writer) abandon(batch []*write, err error) []*write {
	w.disconnect()
	if errors.Is(err, backend.ErrUnavailable) {
		w.failing.Store(true)
	}
	for _, failed := range batch {
		failed.err = err
		close(failed.done)
	}
	return nil
}

func (w *writer) disconnect() {
	if w.conn != nil {
		w.conn.discard()
		w.conn = nil
	}
}

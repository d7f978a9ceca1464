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

// writer runs every write of this process, one after another, on one goroutine and
// one connection. It does group commit: the writes that are waiting form a batch,
// which runs in one transaction and so shares one flush to disk.
//
// Each write runs under its own savepoint. It sees the earlier writes of its batch,
// and if it returns an error or panics, only its own changes are undone. No write
// is told of success before its batch has committed. If the transaction is lost
// through one write's fault, the others run again in a new one, so a change
// function may be called more than once.
//
// Only the goroutine of run uses conn and lastBatchSize, until close has stopped
// it.
type writer struct {
	db      *sqlx.DB
	dialect *dialect
	conn    *connection
	// queue has a buffer, so that taking a write from it wakes nobody.
	queue   chan *write
	stop    chan struct{}
	stopped sync.WaitGroup
	// failing is set when a batch finds the database unavailable, and cleared when a
	// batch next commits a change to the counters. Store.Ping reads it.
	failing atomic.Bool
	// lastBatchSize is how many writes the last batch that reached its commit held.
	lastBatchSize int

	// tenure is nil while every write is taken.
	tenure   atomic.Pointer[backend.Tenure]
	progress progressKeeper
	// batchBegan is nil between batches. pinged is when conn last answered a ping.
	batchBegan, pinged atomic.Pointer[time.Time]
}

// write is one call of Store.Update. The writer answers it by setting err and
// closing done.
type write struct {
	change func(context.Context, backend.Tx) error
	// changeLease, unless nil, takes the place of change.
	changeLease func(*backend.Lease)
	reruns      int
	// claimed is set by the writer, which then always answers, or else by a caller who gives up.
	claimed atomic.Bool
	err     error
	done    chan struct{}
}

func startWriter(d *dialect, db *sqlx.DB) *writer {
	w := &writer{db: db, dialect: d, queue: make(chan *write, maxBatch), stop: make(chan struct{})}
	w.stopped.Go(w.run)
	return w
}

// submit hands change to the writer and waits for the result. ctx can cancel only
// the wait for the writer to take it. From then on submit waits for the batch to
// end, so a cancellation never hides a commit.
func (w *writer) submit(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	if w.tenure.Load() == backend.NoTenure {
		return backend.ErrNotLeader
	}
	return w.enqueue(ctx, &write{change: change})
}

func (w *writer) enqueue(ctx context.Context, next *write) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	next.done = make(chan struct{})
	// Once the write is in the queue, nothing is sent again.
	for queue := w.queue; ; queue = nil {
		var reason error
		select {
		case queue <- next:
			continue
		case <-next.done:
			return next.err
		case <-w.stop:
			reason = fmt.Errorf("%w: it is closed", backend.ErrUnavailable)
		case <-ctx.Done():
			reason = ctx.Err()
		}
		if next.claim() {
			return reason
		}
		<-next.done
		return next.err
	}
}

func (w *write) claim() bool { return w.claimed.CompareAndSwap(false, true) }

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
			if !first.claim() {
				continue
			}
			for batch := []*write{first}; len(batch) > 0; {
				batch = w.runBatch(batch)
			}
		case <-w.stop:
			return
		}
	}
}

// runBatch runs the given writes in one transaction, adds those that arrive
// meanwhile, and commits. It answers every write except those that it returns,
// which were rolled back through no fault of their own and must run again.
func (w *writer) runBatch(batch []*write) (retry []*write) {
	known := w.progress.get()
	tx, err := w.begin()
	if err != nil {
		return w.fail(batch, err)
	}
	tx.progress, tx.wentBack = known, known.lostIn(tx.initial.revision)
	started := time.Now()
	w.batchBegan.Store(&started)
	defer w.batchBegan.Store(nil)
	for i := 0; i < len(batch); i++ {
		current := batch[i]
		current.err = w.apply(tx, current)
		if broken := w.conn.broken; errors.Is(broken, backend.ErrUnavailable) || errors.Is(broken, backend.ErrStale) {
			return w.fail(batch, broken)
		} else if broken != nil {
			// This write's statement failed in a way that may have ended the transaction.
			// Fail this write alone, and run the others again.
			w.abort(batch[i:i+1], broken)
			return append(batch[:i], batch[i+1:]...)
		}
		if i == len(batch)-1 && len(batch) < maxBatch && time.Since(started) < maxBatchTime {
			if next := w.nextWrite(len(batch)); next != nil {
				batch = append(batch, next)
			}
		}
	}
	w.lastBatchSize = len(batch)
	if err := w.commit(tx); err != nil {
		return w.fail(batch, err)
	}
	for _, done := range batch {
		close(done.done)
	}
	return nil
}

// nextWrite returns a waiting write for a batch that has taken this many, or nil.
// Callers who were answered together tend to come back together. So while the batch
// is under half the size of the last one, nextWrite waits up to maxLinger, rather
// than spend a flush on the first few of them.
func (w *writer) nextWrite(taken int) *write {
	for len(w.queue) > 0 {
		if next := <-w.queue; next.claim() {
			return next
		}
	}
	if 2*taken >= w.lastBatchSize {
		return nil
	}
	select {
	case next := <-w.queue:
		if next.claim() {
			return next
		}
	case <-time.After(maxLinger):
	}
	return nil
}

// runChange turns a panic into an error, so that one write cannot stop the writer.
// The change does not get its caller's context, because cancelling a statement
// would break the transaction that the whole batch shares.
func runChange(tx *transaction, change func(context.Context, backend.Tx) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in a transaction: %v\n%s", cause, debug.Stack())
		}
	}()
	return change(context.Background(), tx)
}

// begin opens a transaction. If that fails on the connection that was kept, which
// may have died while it was idle, begin tries a new one. It does not try again
// after a time-out.
func (w *writer) begin() (*transaction, error) {
	if w.conn != nil {
		tx, err := beginTransaction(w.conn)
		if err == nil || errors.Is(err, context.DeadlineExceeded) {
			return tx, err
		}
		w.disconnect()
	}
	if err := w.connect(context.Background()); err != nil {
		return nil, err
	}
	return beginTransaction(w.conn)
}

func (w *writer) connect(ctx context.Context) (err error) {
	if w.conn, err = connect(ctx, w.db, w.dialect); err != nil {
		return err
	}
	if w.dialect.setUp != "" {
		if err := w.conn.control(w.dialect.setUp); err != nil {
			return err
		}
	}
	return w.limitIdleTime(w.conn)
}

// fail ends a batch whose transaction is lost, and returns the writes to run again.
func (w *writer) fail(batch []*write, err error) []*write {
	if errors.Is(err, backend.ErrStale) {
		return w.rerun(batch, err)
	}
	return w.abort(batch, err)
}

// abort rolls the transaction back by dropping the connection, and answers the
// writes with err. It returns nil, for runBatch to return: nothing is to be run
// again.
func (w *writer) abort(batch []*write, err error) []*write {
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

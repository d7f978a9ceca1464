package sql

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"accountserver/backend"
)

const (
	replicaPollInterval = 100 * time.Millisecond
	// replicaTimeout leaves a request the time to ask the primary instead.
	replicaTimeout = 2 * time.Second
)

// replica is a read replica. It is used only while it has every revision that
// this process knows of, so its lag costs load on the primary and never an old value.
type replica struct {
	pool    *pool
	current atomic.Bool
	stop    context.CancelFunc
	stopped sync.WaitGroup

	mutex           sync.Mutex
	needed, reached backend.Revision
}

func startReplica(readers *pool) *replica {
	ctx, stop := context.WithCancel(context.Background())
	r := &replica{pool: readers, stop: stop}
	r.stopped.Go(func() {
		for ticks := time.Tick(replicaPollInterval); ctx.Err() == nil; {
			// A failure leaves no revision, which covers nothing.
			reached, _ := tables{readers}.Revision(ctx)
			r.note(func() { r.reached = reached })
			select {
			case <-ticks:
			case <-ctx.Done():
			}
		}
	})
	return r
}

func (r *replica) close() error {
	if r == nil {
		return nil
	}
	r.stop()
	r.stopped.Wait()
	return r.pool.db.Close()
}

func (r *replica) note(change func()) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	change()
	r.current.Store(r.needed.Epoch != "" && r.reached.Covers(r.needed))
}

// need keeps reads off the replica until it has the revision.
func (r *replica) need(revision backend.Revision) {
	if r == nil || revision.Epoch == "" {
		return
	}
	r.note(func() {
		if !r.needed.Covers(revision) {
			r.needed = revision
		}
	})
}

// query reports whether the replica answered. If not, each was never called.
func (r *replica) query(ctx context.Context, statement string, args []any, each func(*sql.Rows) error) (answered bool, err error) {
	if r == nil || !r.current.Load() {
		return false, nil
	}
	err = r.pool.query(backend.WithSource(ctx, backend.SourcePrimary), statement, args, func(rows *sql.Rows) error {
		answered = true
		return each(rows)
	})
	if errors.Is(err, backend.ErrUnavailable) && ctx.Err() == nil {
		r.note(func() { r.reached = backend.Revision{} })
		return answered, err
	}
	return true, err
}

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

// replica is a MySQL read replica. It serves reads only while it has applied every
// revision that this process has written or seen. So when it lags, the primary gets
// more load, but no read goes back behind such a revision.
//
// A goroutine polls the replica for its revision. The replica is not used until
// this process has seen a revision on the primary, nor between an outage and the
// next poll that succeeds. close, require and query accept a nil receiver, which
// stands for no replica.
type replica struct {
	pool *pool
	// caughtUp says that applied covers required. Reads check it without the mutex.
	caughtUp atomic.Bool
	stop     context.CancelFunc
	stopped  sync.WaitGroup

	mutex sync.Mutex
	// required is the latest revision that this process knows of, and applied the one
	// that the replica last reported.
	required, applied backend.Revision
}

func startReplica(readers *pool) *replica {
	ctx, stop := context.WithCancel(context.Background())
	r := &replica{pool: readers, stop: stop}
	r.stopped.Go(func() {
		for ticks := time.Tick(replicaPollInterval); ctx.Err() == nil; {
			// A failed poll gives the zero revision, which takes the replica out of use.
			applied, _ := tables{readers}.Revision(ctx)
			r.update(func() { r.applied = applied })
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

// update runs change under the mutex, and then recomputes caughtUp.
func (r *replica) update(change func()) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	change()
	r.caughtUp.Store(r.required.Epoch != "" && r.applied.Covers(r.required))
}

// require keeps reads off the replica until it has applied the revision.
func (r *replica) require(revision backend.Revision) {
	if r == nil || revision.Epoch == "" {
		return
	}
	r.update(func() {
		if !r.required.Covers(revision) {
			r.required = revision
		}
	})
}

// query runs a statement on the replica, if that has caught up. When answered is
// false, each was never called, and the caller should ask the primary.
func (r *replica) query(ctx context.Context, statement string, args []any, each func(*sql.Rows) error) (answered bool, err error) {
	if r == nil || !r.caughtUp.Load() {
		return false, nil
	}
	err = r.pool.query(backend.WithSource(ctx, backend.SourcePrimary), statement, args, func(rows *sql.Rows) error {
		answered = true
		return each(rows)
	})
	if errors.Is(err, backend.ErrUnavailable) && ctx.Err() == nil {
		r.update(func() { r.applied = backend.Revision{} })
		return answered, err
	}
	return true, err
}

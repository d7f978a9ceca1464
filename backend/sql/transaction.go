package sql

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"
	"strings"

	"accountserver/backend"
)

// transaction implements backend.Tx for all the writes of one batch. It holds the
// database's write lock from its beginning to its end, so writes have one order
// even when several nodes make them.
//
// The counters are read once when it begins, changed in memory, and written back
// when it commits. A savepoint does not cover memory, so Try restores them itself
// when it rolls back.
type transaction struct {
	tables
	conn *connection
	// counters has the current values, and initial those that were read.
	counters, initial counters
	// renews says that the commit must replace the stamp, even if nothing else changed.
	renews bool
	// progress is what was known of the database before it began. wentBack says that the
	// database has lost some of that, and beganEpoch that a new epoch makes up for it.
	progress             progress
	wentBack, beganEpoch bool
}

// counters is the one row of the table counters.
type counters struct {
	revision backend.Revision
	lastUID  int64
	lease    backend.Lease
}

// targets is in the order of dialect.lockCounters.
func (c *counters) targets() []any {
	return []any{&c.revision.Epoch, &c.revision.Number, &c.lastUID, &c.lease.Term, &c.lease.Holder, &c.lease.Stamp}
}

func beginTransaction(c *connection) (*transaction, error) {
	if err := c.control(c.dialect.begin); err != nil {
		return nil, err
	}
	// MySQL takes its snapshot at the first plain read, which comes after this
	// locking read. So the transaction sees every write that committed before it.
	var now counters
	c.changed, c.savepoints, c.remembered = false, savepoints{}, nil
	err := queryRow(context.Background(), c, c.dialect.lockCounters, nil, now.targets()...)
	if errors.Is(err, backend.ErrNotFound) {
		err = errors.New("the table counters has lost its row")
	}
	return &transaction{tables: tables{c}, conn: c, counters: now, initial: now}, err
}

// commit saves the counters with a new stamp if anything changed, and commits. wrote
// reports whether it saved them. The stamp tells later whether this commit took effect.
func (t *transaction) commit() (wrote bool, err error) {
	if err := t.conn.releaseKeptSavepoints(); err != nil {
		return false, err
	}
	if wrote = t.counters != t.initial || t.renews || t.conn.changed && t.conn.dialect.remote; wrote {
		t.counters.lease.Stamp = mathrand.Int64()
		const save = "UPDATE counters SET epoch = ?, revision = ?, last_uid = ?, term = ?, leader = ?, stamp = ? WHERE id = 1 AND stamp = ?"
		now := t.counters
		result, err := t.conn.exec(context.Background(), save, now.revision.Epoch, now.revision.Number, now.lastUID, now.lease.Term, now.lease.Holder, now.lease.Stamp, t.initial.lease.Stamp)
		if err != nil {
			return false, err
		}
		if saved, err := result.RowsAffected(); saved == 0 {
			// Another has committed since this transaction began, so it no longer had the lock.
			return false, errors.Join(backend.ErrStale, err)
		}
	}
	return wrote, t.conn.control("COMMIT")
}

// Try implements backend.Tx with a savepoint. Calls may nest.
func (t *transaction) Try(_ context.Context, step func() error) error {
	before, depth := t.counters, t.conn.beginStep()
	err := step()
	if err != nil {
		t.counters = before
	}
	if err := cmp.Or(t.conn.endStep(depth, err != nil), err); err != nil || depth == 0 {
		return err
	}
	return t.checkLock()
}

// checkLock ends the transaction if Galera has rolled it back for another's commit. It follows
// each step within a write, since what comes next may be a change to LDAP, which no rollback undoes.
// It sees only the commits that this node of the cluster has applied.
func (t *transaction) checkLock() error {
	if !t.conn.dialect.remote {
		return nil
	}
	var now counters
	if err := queryRow(context.Background(), t.conn, t.conn.dialect.lockCounters, nil, now.targets()...); err != nil {
		return err
	}
	if now.lease.Stamp != t.initial.lease.Stamp {
		t.conn.broken = backend.ErrStale
	}
	return t.conn.broken
}

func (t *transaction) Revision(context.Context) (backend.Revision, error) {
	return t.counters.revision, nil
}

func (t *transaction) NextRevision() backend.Revision {
	t.counters.revision.Number++
	return t.counters.revision
}

func (t *transaction) NewEpoch() backend.Revision {
	t.counters.revision.Epoch = strings.ToLower(rand.Text()[:16])
	return t.counters.revision
}

func (t *transaction) NextUID(lowest int64) int64 {
	t.counters.lastUID = max(t.counters.lastUID+1, lowest)
	return t.counters.lastUID
}

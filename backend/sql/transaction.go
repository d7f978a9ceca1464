package sql

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	mathrand "math/rand/v2"
	"strconv"
	"strings"
	"sync"

	"github.com/jmoiron/sqlx"

	"accountserver/backend"
)

// connection is the writer's connection to the database, with the statements that
// were prepared on it. It implements querier. It is not safe for concurrent use,
// and once it is broken the writer replaces it.
type connection struct {
	conn     *sqlx.Conn
	dialect  *dialect
	prepared map[string]*sql.Stmt
	// broken is the first error after which the transaction may be gone. MySQL
	// would then commit each further statement by itself, so none is sent.
	broken error
	// changed says that the present transaction has run a statement that writes.
	changed bool
	// inUse keeps pings, which another goroutine sends, from coming inside a statement.
	inUse     sync.Mutex
	stopPings context.CancelFunc
	// pingFault, under inUse, is the error of a ping. Galera tells of a rollback only
	// once, to whichever command comes next.
	pingFault error
}

// bounded returns a context with the dialect's time-out, if it has one.
func (d *dialect) bounded() (context.Context, context.CancelFunc) {
	if d.timeout == 0 {
		return context.Background(), func() {}
	}
	return context.WithTimeout(context.Background(), d.timeout)
}

func connect(limit context.Context, db *sqlx.DB, d *dialect) (*connection, error) {
	ctx, cancel := d.bounded()
	defer cancel()
	defer context.AfterFunc(limit, cancel)()
	conn, err := db.Connx(ctx)
	if err != nil {
		return nil, d.wrap(err)
	}
	return &connection{conn: conn, dialect: d, prepared: map[string]*sql.Stmt{}, stopPings: func() {}}, nil
}

// discard closes the connection rather than returning it to its pool.
func (c *connection) discard() {
	c.stopPings()
	c.inUse.Lock()
	defer c.inUse.Unlock()
	for _, statement := range c.prepared {
		statement.Close()
	}
	_ = c.conn.Raw(func(any) error { return driver.ErrBadConn })
}

// fail translates a driver's error, and marks the connection as broken. The
// exception is a duplicate key, after which both databases keep the transaction.
func (c *connection) fail(err error) error {
	err = c.dialect.wrap(err)
	if !errors.Is(err, backend.ErrDuplicate) {
		c.broken = err
	}
	return err
}

// withPrepared runs action with the prepared form of statement.
func (c *connection) withPrepared(statement string, action func(context.Context, *sql.Stmt) error) error {
	if c.broken != nil {
		return c.broken
	}
	c.inUse.Lock()
	defer c.inUse.Unlock()
	if c.pingFault != nil {
		return c.fail(c.pingFault)
	}
	ctx, cancel := c.dialect.bounded()
	defer cancel()
	prepared := c.prepared[statement]
	if prepared == nil {
		var err error
		if prepared, err = c.conn.PrepareContext(ctx, statement); err != nil {
			return c.fail(err)
		}
		if len(c.prepared) < maxPrepared {
			c.prepared[statement] = prepared
		} else {
			defer prepared.Close()
		}
	}
	if err := action(ctx, prepared); err != nil {
		return c.fail(err)
	}
	return nil
}

func (c *connection) query(_ context.Context, statement string, args []any, each func(*sql.Rows) error) error {
	var fromEach error
	err := c.withPrepared(statement, func(ctx context.Context, prepared *sql.Stmt) error {
		rows, err := prepared.QueryContext(ctx, args...)
		if err == nil {
			fromEach, err = eachRow(rows, each)
		}
		return err
	})
	if err != nil {
		return err
	}
	return fromEach
}

func (c *connection) exec(_ context.Context, statement string, args ...any) (result sql.Result, err error) {
	c.changed = true
	err = c.withPrepared(statement, func(ctx context.Context, prepared *sql.Stmt) (err error) {
		result, err = prepared.ExecContext(ctx, args...)
		return err
	})
	return result, err
}

// control runs a transaction control statement, such as BEGIN or SAVEPOINT. It is
// prepared only where the dialect allows that.
func (c *connection) control(statement string) error {
	if c.dialect.preparesControl {
		_, err := c.exec(context.Background(), statement)
		return err
	}
	if c.broken != nil {
		return c.broken
	}
	c.inUse.Lock()
	defer c.inUse.Unlock()
	if c.pingFault != nil {
		return c.fail(c.pingFault)
	}
	ctx, cancel := c.dialect.bounded()
	defer cancel()
	if _, err := c.conn.ExecContext(ctx, statement); err != nil {
		return c.fail(err)
	}
	return nil
}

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
	// depth is how many calls of Try are running.
	depth int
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
	c.changed = false
	err := queryRow(context.Background(), c, c.dialect.lockCounters, nil, now.targets()...)
	if errors.Is(err, backend.ErrNotFound) {
		err = errors.New("the table counters has lost its row")
	}
	return &transaction{tables: tables{c}, conn: c, counters: now, initial: now}, err
}

// commit saves the counters with a new stamp if anything changed, and commits. wrote
// reports whether it saved them. The stamp tells later whether this commit took effect.
func (t *transaction) commit() (wrote bool, err error) {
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
	// MySQL replaces a savepoint of the same name, so each depth has its own.
	depth, before := t.depth, t.counters
	savepoint := "SAVEPOINT s" + strconv.Itoa(depth)
	if err := t.conn.control(savepoint); err != nil {
		return err
	}
	t.depth++
	err := step()
	t.depth = depth
	if err != nil {
		t.counters = before
		if err := t.conn.control("ROLLBACK TO " + savepoint); err != nil {
			return err
		}
	}
	if err := t.conn.control("RELEASE " + savepoint); err != nil {
		return err
	}
	return err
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

package sql

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"strconv"
	"strings"

	"github.com/jmoiron/sqlx"

	"accountserver/backend"
)

// connection is the writer's, with its prepared statements.
type connection struct {
	conn     *sqlx.Conn
	dialect  *dialect
	prepared map[string]*sql.Stmt
	// broken is the first error after which the transaction may be gone. MySQL
	// would then commit each further statement by itself, so none is sent.
	broken error
}

func (d *dialect) bounded() (context.Context, context.CancelFunc) {
	if d.timeout == 0 {
		return context.Background(), func() {}
	}
	return context.WithTimeout(context.Background(), d.timeout)
}

func connect(db *sqlx.DB, d *dialect) (*connection, error) {
	ctx, cancel := d.bounded()
	defer cancel()
	conn, err := db.Connx(ctx)
	if err != nil {
		return nil, d.wrap(err)
	}
	return &connection{conn: conn, dialect: d, prepared: map[string]*sql.Stmt{}}, nil
}

// discard closes the connection rather than returning it to its pool.
func (c *connection) discard() {
	for _, statement := range c.prepared {
		statement.Close()
	}
	_ = c.conn.Raw(func(any) error { return driver.ErrBadConn })
}

func (c *connection) fail(err error) error {
	err = c.dialect.wrap(err)
	if !errors.Is(err, backend.ErrDuplicate) {
		c.broken = err
	}
	return err
}

// use runs action with the prepared form of statement.
func (c *connection) use(statement string, action func(context.Context, *sql.Stmt) error) error {
	if c.broken != nil {
		return c.broken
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
	err := c.use(statement, func(ctx context.Context, prepared *sql.Stmt) error {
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
	err = c.use(statement, func(ctx context.Context, prepared *sql.Stmt) (err error) {
		result, err = prepared.ExecContext(ctx, args...)
		return err
	})
	return result, err
}

// control runs a statement that MySQL cannot prepare.
func (c *connection) control(statement string) error {
	if c.dialect.preparesControl {
		_, err := c.exec(context.Background(), statement)
		return err
	}
	if c.broken != nil {
		return c.broken
	}
	ctx, cancel := c.dialect.bounded()
	defer cancel()
	if _, err := c.conn.ExecContext(ctx, statement); err != nil {
		return c.fail(err)
	}
	return nil
}

// transaction implements backend.Tx. The counters are read when it begins and
// written when it commits.
type transaction struct {
	tables
	conn            *connection
	counters, began counters
	depth           int
}

type counters struct {
	revision backend.Revision
	lastUID  int64
}

func beginTransaction(c *connection) (*transaction, error) {
	if err := c.control(c.dialect.begin); err != nil {
		return nil, err
	}
	// MySQL takes its snapshot at the first plain read, and so after this lock.
	var now counters
	err := queryRow(context.Background(), c, c.dialect.lockCounters, nil, &now.revision.Epoch, &now.revision.Number, &now.lastUID)
	if errors.Is(err, backend.ErrNotFound) {
		err = errors.New("the table counters has lost its row")
	}
	return &transaction{tables: tables{c}, conn: c, counters: now, began: now}, err
}

func (t *transaction) commit() (wrote bool, err error) {
	if wrote = t.counters != t.began; wrote {
		now := t.counters
		const save = "UPDATE counters SET epoch = ?, revision = ?, last_uid = ? WHERE id = 1"
		if _, err := t.conn.exec(context.Background(), save, now.revision.Epoch, now.revision.Number, now.lastUID); err != nil {
			return false, err
		}
	}
	return wrote, t.conn.control("COMMIT")
}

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

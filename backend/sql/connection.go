package sql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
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
	changed    bool
	savepoints savepoints
	remembered rememberedReads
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

// send runs action, which uses the database, unless the connection is broken.
func (c *connection) send(action func(context.Context) error) error {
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
	if err := action(ctx); err != nil {
		return c.fail(err)
	}
	return nil
}

// withPrepared runs action with the prepared form of statement.
func (c *connection) withPrepared(statement string, action func(context.Context, *sql.Stmt) error) error {
	return c.send(func(ctx context.Context) (err error) {
		prepared := c.prepared[statement]
		if prepared == nil {
			if prepared, err = c.conn.PrepareContext(ctx, statement); err != nil {
				return err
			}
			if len(c.prepared) < maxPrepared {
				c.prepared[statement] = prepared
			} else {
				defer prepared.Close()
			}
		}
		return action(ctx, prepared)
	})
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
	if err := c.setSavepoints(); err != nil {
		return nil, err
	}
	c.changed = true
	c.remembered.forgetTablesOf(statement)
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
		return c.withPrepared(statement, func(ctx context.Context, prepared *sql.Stmt) error {
			_, err := prepared.ExecContext(ctx)
			return err
		})
	}
	return c.send(func(ctx context.Context) error {
		_, err := c.conn.ExecContext(ctx, statement)
		return err
	})
}

func (c *connection) speaks() *dialect { return c.dialect }

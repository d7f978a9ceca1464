package sql

import (
	"context"
	"crypto/rand"
	"database/sql"
	"runtime"
	"strconv"
	"time"

	"github.com/pressly/goose/v3"
)

const (
	mysqlScans = 4
	// killTimeout bounds how long a cancelled scan keeps its slot.
	killTimeout = 2 * time.Second
)

// sqliteScans leaves half of the processors to other work, as SQLite runs on ours.
func sqliteScans() int { return max(2, runtime.GOMAXPROCS(0)/2) }

// scanSlots is how many of the pool's connections scans may hold at once.
func (d *dialect) scanSlots() int {
	if d.goose == goose.DialectMySQL {
		return mysqlScans
	}
	return sqliteScans()
}

// awaitScanSlot waits in the order of arrival. A replica's pool has no slots, since its
// scans have taken one of the primary's.
func (p *pool) awaitScanSlot(ctx context.Context) (release func(), err error) {
	if p.scans == nil {
		return func() {}, nil
	}
	select {
	case p.scans <- struct{}{}:
		return func() { <-p.scans }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// scan runs a statement so that the database stops working on it when ctx ends.
func (p *pool) scan(ctx context.Context, statement string, args []any, each func(*sql.Rows) error) error {
	if p.dialect.goose != goose.DialectMySQL {
		// The driver can interrupt only the search for the first row. This way, that
		// search finds them all.
		rows, err := p.rows(ctx, "WITH found AS MATERIALIZED ("+statement+") SELECT * FROM found", args)
		return p.deliver(rows, err, each)
	}
	// The driver only closes the connection, which the server does not notice until it
	// has a row to send. So the statement gets a mark, by which to find and kill it.
	mark := "/* scan " + rand.Text() + " */ "
	rows, err := p.db.QueryContext(ctx, mark+statement, args...)
	if err = p.deliver(rows, err, each); err != nil && ctx.Err() != nil {
		p.kill(ctx, mark)
	}
	return err
}

// kill does what it can: the statement may have ended, or the server be down.
func (p *pool) kill(ctx context.Context, mark string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), killTimeout)
	defer cancel()
	// Behind a proxy, another connection could lead to another server, with other ids.
	conn, err := p.db.Conn(ctx)
	if err != nil {
		return
	}
	defer conn.Close()
	var id int64
	if conn.QueryRowContext(ctx, "SELECT id FROM information_schema.processlist WHERE info LIKE ?", mark+"%").Scan(&id) == nil {
		_, _ = conn.ExecContext(ctx, "KILL QUERY "+strconv.FormatInt(id, 10))
	}
}

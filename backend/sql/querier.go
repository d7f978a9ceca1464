package sql

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/jmoiron/sqlx"

	"accountserver/backend"
)

// maxPrepared bounds the statements that are kept for each connection. Queries
// beyond it, which only unusual filters make, are prepared each time.
const maxPrepared = 400

// querier runs statements, on the pool of readers or inside a transaction. It
// translates the driver's errors into those of package backend.
type querier interface {
	// query calls each for every row. each must not run statements.
	query(ctx context.Context, statement string, args []any, each func(*sql.Rows) error) error
	exec(ctx context.Context, statement string, args ...any) (sql.Result, error)
	speaks() *dialect
}

// queryRow scans the first row, or fails with backend.ErrNotFound.
func queryRow(ctx context.Context, q querier, statement string, args []any, into ...any) error {
	found := false
	err := q.query(ctx, statement, args, func(rows *sql.Rows) error {
		if found {
			return nil
		}
		found = true
		return rows.Scan(into...)
	})
	if err == nil && !found {
		return backend.ErrNotFound
	}
	return err
}

// affected runs a statement, and returns how many rows it matched.
func affected(ctx context.Context, q querier, statement string, args ...any) (int64, error) {
	result, err := q.exec(ctx, statement, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func placeholders(n int) string { return strings.TrimSuffix(strings.Repeat("?, ", n), ", ") }

// eachRow calls each for every row until it fails, and closes rows. It returns the
// error of each apart from the database's, since only the latter is translated.
func eachRow(rows *sql.Rows, each func(*sql.Rows) error) (fromEach, fromDatabase error) {
	defer rows.Close()
	for rows.Next() {
		if err := each(rows); err != nil {
			return err, rows.Err()
		}
	}
	return nil, rows.Err()
}

// pool is the querier for reads outside a transaction. It is safe for concurrent
// use, and refuses to write. Each statement sees committed state, but two
// statements may see different revisions.
//
// The backend.Source in a read's context decides where the read goes. One that
// allows the replica falls back to this pool's own database when the replica is
// behind or down.
type pool struct {
	db      *sqlx.DB
	dialect *dialect
	// prepared maps a statement's text to its *sql.Stmt, and count is its size.
	prepared sync.Map
	count    atomic.Int32
	// scans has a value for each scan that is running: see backend.WithScan.
	scans chan struct{}
	// replica is nil if none is configured.
	replica *replica
}

func (p *pool) query(ctx context.Context, statement string, args []any, each func(*sql.Rows) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	source, scanning := backend.SourceOf(ctx), backend.IsScan(ctx)
	switch {
	case source == backend.SourceBlank:
		return nil
	case source == backend.SourceElsewhere:
		return backend.ErrElsewhere
	case scanning:
		release, err := p.awaitScanSlot(ctx)
		if err != nil {
			return err
		}
		defer release()
	}
	if source == backend.SourceReplica {
		if answered, err := p.replica.query(ctx, statement, args, each); answered {
			return err
		}
	}
	if p.dialect.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.dialect.timeout)
		defer cancel()
	} else if !scanning {
		// Watching a context for cancellation takes a goroutine, which costs more than
		// reading one row from SQLite.
		ctx = context.Background()
	}
	if scanning {
		return p.scan(ctx, statement, args, each)
	}
	rows, err := p.rows(ctx, statement, args)
	return p.deliver(rows, err, each)
}

// deliver takes the result of a query, and calls each for its rows.
func (p *pool) deliver(rows *sql.Rows, err error, each func(*sql.Rows) error) error {
	if err != nil {
		return p.dialect.wrap(err)
	}
	fromEach, err := eachRow(rows, each)
	if err != nil {
		return p.dialect.wrap(err)
	}
	return fromEach
}

func (p *pool) rows(ctx context.Context, statement string, args []any) (*sql.Rows, error) {
	kept, ok := p.prepared.Load(statement)
	if !ok {
		if p.count.Load() >= maxPrepared {
			return p.db.QueryContext(ctx, statement, args...)
		}
		prepared, err := p.db.PrepareContext(ctx, statement)
		if err != nil {
			return nil, err
		}
		if kept, ok = p.prepared.LoadOrStore(statement, prepared); ok {
			prepared.Close()
		} else {
			p.count.Add(1)
		}
	}
	return kept.(*sql.Stmt).QueryContext(ctx, args...)
}

func (p *pool) exec(context.Context, string, ...any) (sql.Result, error) {
	return nil, errors.New("a write outside Store.Update")
}

func (p *pool) speaks() *dialect { return p.dialect }

package sql

import (
	"context"
	"fmt"
	"strings"

	"accountserver/backend"
	"accountserver/internal/secrets"
)

// sealedBatch is small, since a stored reply can be megabytes long.
const sealedBatch = 100

// sealedTable is a layout whose rows can hold sealed values.
type sealedTable interface {
	// visitSealed visits one batch of rows, starting after the given key. It returns
	// the key of the last of them, or nil at the table's end.
	visitSealed(ctx context.Context, q querier, after []any, visit func(*secrets.Sealed) error) ([]any, error)
}

// sealedTables is filled by newLayout, so that a new table cannot be left out
// of a key rotation.
var sealedTables []sealedTable

func (t tables) VisitSealed(ctx context.Context, from backend.SealedCursor, visit func(*secrets.Sealed) error) (backend.SealedCursor, error) {
	after, err := sealedTables[from.Table].visitSealed(ctx, t.q, from.After, visit)
	if after != nil {
		return backend.SealedCursor{Table: from.Table, After: after}, err
	}
	return backend.SealedCursor{Table: from.Table + 1, Done: from.Table+1 == len(sealedTables)}, err
}

func (l *layout[Row, Filter]) visitSealed(ctx context.Context, q querier, after []any, visit func(*secrets.Sealed) error) ([]any, error) {
	var keys []string
	for _, c := range l.columns {
		if c.key {
			keys = append(keys, quote(c.name))
		}
	}
	key := strings.Join(keys, ", ")
	var w where
	if after != nil {
		w.add("("+key+") > ("+placeholders(len(keys))+")", after...)
	}
	rows, err := l.on(q).scan(ctx, w.String()+" ORDER BY "+key+limit(sealedBatch), w.args...)
	if err != nil {
		return nil, err
	}
	for i := range rows {
		changed, err := secrets.Visit(&rows[i], visit)
		if err == nil && changed {
			err = l.on(q).Update(ctx, &rows[i])
		}
		if err != nil {
			return nil, fmt.Errorf("table %s: %w", l.name, err)
		}
	}
	if len(rows) < sealedBatch {
		return nil, nil
	}
	return l.values(&rows[len(rows)-1], func(c column) bool { return c.key }), nil
}

package sql

import (
	"context"
	"errors"
	"strings"

	"accountserver/backend"
)

func (t table[Row, Filter]) Any(ctx context.Context, filter Filter) (bool, error) {
	w := t.where(filter)
	err := queryRow(ctx, t.q, "SELECT 1 FROM "+quote(t.name)+w.String()+limit(1), w.args, new(int))
	if errors.Is(err, backend.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

func (t table[Row, Filter]) DeleteSome(ctx context.Context, filter Filter, most int) (int64, error) {
	w := t.where(filter)
	if len(w.terms) == 0 {
		return 0, errNoCondition
	}
	return affected(ctx, t.q, "DELETE FROM "+quote(t.name)+t.some(w, most), w.args...)
}

// some returns the end of a DELETE or an UPDATE that touches at most this many
// of the rows which w chooses.
func (t table[Row, Filter]) some(w where, most int) string {
	var keys []string
	for _, c := range t.columns {
		if c.key {
			keys = append(keys, quote(c.name))
		}
	}
	return someRows(t.q, t.name, strings.Join(keys, ", "), w, most)
}

// someRows is some for any table. key lists the columns of its primary key.
func someRows(q querier, table, key string, w where, most int) string {
	chosen := w.String() + limit(max(most, 1))
	if q.speaks().limitsWrites {
		return chosen
	}
	return " WHERE (" + key + ") IN (SELECT " + key + " FROM " + quote(table) + chosen + ")"
}

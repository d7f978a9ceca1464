package sql

import (
	"context"
	"math/bits"
	"strings"
)

// maxRowsAtOnce bounds the rows of one INSERT.
const maxRowsAtOnce = 128

// insertRows runs an INSERT of one row, such as "INSERT INTO t (a, b) VALUES (?, ?)", for
// each of rows. It sends many in one statement, since to MySQL each statement is a round
// trip during which all other writes wait. Their numbers are powers of two, so that few
// statements need preparing.
func insertRows(ctx context.Context, q querier, insert string, rows [][]any) error {
	for len(rows) > 0 {
		count := min(1<<(bits.Len(uint(len(rows)))-1), maxRowsAtOnce)
		statement, args := insert, rows[0]
		if count > 1 {
			statement, args = insert+strings.Repeat(", ("+placeholders(len(args))+")", count-1), make([]any, 0, count*len(args))
			for _, row := range rows[:count] {
				args = append(args, row...)
			}
		}
		if _, err := q.exec(ctx, statement, args...); err != nil {
			return err
		}
		rows = rows[count:]
	}
	return nil
}

func (t table[Row, Filter]) InsertAll(ctx context.Context, rows []Row) error {
	values := make([][]any, len(rows))
	for i := range rows {
		values[i] = t.values(&rows[i], func(c column) bool { return !c.auto })
	}
	return insertRows(ctx, t.q, t.insert, values)
}

package sql

import (
	"context"
	"database/sql/driver"
	"math/bits"
	"strings"
)

// These bound an INSERT of several rows. MySQL ends a connection that sends over max_allowed_packet.
const maxRowsAtOnce, maxBytesAtOnce = 128, 1 << 20

// insertRows runs an INSERT of one row, such as "INSERT INTO t (a, b) VALUES (?, ?)", for
// each of rows. It sends many in one statement, since to MySQL each statement is a round
// trip during which all other writes wait. Their numbers are powers of two, so that few
// statements need preparing.
func insertRows(ctx context.Context, q querier, insert string, rows [][]any) error {
	for len(rows) > 0 {
		fitting, err := rowsThatFit(rows)
		if err != nil {
			return err
		}
		count := 1 << (bits.Len(uint(fitting)) - 1)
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

// rowsThatFit returns how many of the first rows may share a statement, and at least 1. It
// encodes their values in place, to see how large they are.
func rowsThatFit(rows [][]any) (count int, err error) {
	for size := 0; count < min(len(rows), maxRowsAtOnce); count++ {
		row := rows[count]
		for i := range row {
			if row[i], err = driver.DefaultParameterConverter.ConvertValue(row[i]); err != nil {
				return 0, err
			}
			switch value := row[i].(type) {
			case string:
				size += len(value)
			case []byte:
				size += len(value)
			}
		}
		if size > maxBytesAtOnce {
			break
		}
	}
	return max(count, 1), nil
}

func (t table[Row, Filter]) InsertAll(ctx context.Context, rows []Row) error {
	values := make([][]any, len(rows))
	for i := range rows {
		values[i] = t.values(&rows[i], func(c column) bool { return !c.auto })
	}
	return insertRows(ctx, t.q, t.insert, values)
}

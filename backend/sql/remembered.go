package sql

import (
	"slices"
	"strings"

	"accountserver/internal/structs"
)

// Larger results, and more of them, are read again.
const maxRememberedRows, maxRememberedReads = 64, 32

// rememberedReads is what one transaction has lately read from the tables that nearly
// every write consults and few change, such as the caller's grants. The writes of a batch
// thus ask the database once between them.
//
// The transaction holds the write lock, so only its own statements can change a table. A
// read is forgotten when a statement that writes so much as mentions its table, and all
// are at a rollback. The schema has no trigger or cascade to change a table unmentioned.
type rememberedReads []rememberedRead

type rememberedRead struct {
	table, statement string
	// args are strings, numbers and bools, which == can compare.
	args []any
	// rows is a slice of the table's rows, which shares nothing with any caller's.
	rows any
}

func (r rememberedReads) find(statement string, args []any) (rows any, found bool) {
	for _, read := range r {
		if read.statement == statement && slices.Equal(read.args, args) {
			return read.rows, true
		}
	}
	return nil, false
}

func (r *rememberedReads) add(read rememberedRead) {
	if len(*r) == maxRememberedReads {
		*r = slices.Delete(*r, 0, 1)
	}
	*r = append(*r, read)
}

func (r *rememberedReads) forgetTablesOf(statement string) {
	*r = slices.DeleteFunc(*r, func(read rememberedRead) bool { return strings.Contains(statement, read.table) })
}

// remembered has transactions remember what they read of this table.
func (l *layout[Row, Filter]) remembered() *layout[Row, Filter] {
	l.isRemembered = true
	return l
}

// recall answers a query from memory, or else from read.
func (l *layout[Row, Filter]) recall(c *connection, statement string, args []any, read func() ([]Row, error)) ([]Row, error) {
	if rows, found := c.remembered.find(statement, args); found && c.broken == nil {
		return structs.DeepCopy(rows.([]Row)), nil
	}
	rows, err := read()
	if err != nil || len(rows) > maxRememberedRows {
		return rows, err
	}
	c.remembered.add(rememberedRead{l.name, statement, args, rows})
	return structs.DeepCopy(rows), nil
}

package sql

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"reflect"
	"slices"
	"strings"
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
	args             []any
	// rows is a slice of the table's rows, which shares nothing with any caller's.
	rows any
}

func (r rememberedReads) find(statement string, args []any) (rows any, found bool) {
	for _, read := range r {
		if read.statement == statement && reflect.DeepEqual(read.args, args) {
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

// encodedColumn is a field that may share memory with its copies, such as backend.JSON.
type encodedColumn interface {
	driver.Valuer
	sql.Scanner
}

// remembered has transactions remember what they read of this table.
func (l *layout[Row, Filter]) remembered() *layout[Row, Filter] {
	for field := range reflect.TypeFor[Row]().Fields() {
		if !isScalar(field.Type) && !reflect.PointerTo(field.Type).Implements(reflect.TypeFor[encodedColumn]()) {
			panic(fmt.Sprintf("the rows of %s cannot be remembered, since %s cannot be copied", l.name, field.Name))
		}
	}
	l.isRemembered = true
	return l
}

// copyRows returns rows that share nothing with the given ones.
func (l *layout[Row, Filter]) copyRows(rows []Row) ([]Row, error) {
	rows = slices.Clone(rows)
	for i := range rows {
		for j, c := range l.columns {
			if c.scalar {
				continue
			}
			field := reflect.ValueOf(&rows[i]).Elem().Field(j).Addr().Interface().(encodedColumn)
			value, err := field.Value()
			if err == nil {
				err = field.Scan(value)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return rows, nil
}

// recall answers a query from memory, or else from read.
func (l *layout[Row, Filter]) recall(c *connection, statement string, args []any, read func() ([]Row, error)) ([]Row, error) {
	if rows, found := c.remembered.find(statement, args); found && c.broken == nil {
		return l.copyRows(rows.([]Row))
	}
	rows, err := read()
	if err != nil || len(rows) > maxRememberedRows {
		return rows, err
	}
	c.remembered.add(rememberedRead{l.name, statement, args, rows})
	return l.copyRows(rows)
}

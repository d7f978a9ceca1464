package sql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"accountserver/backend"
	"accountserver/internal/secrets"
)

// layout is how the Row and Filter of a backend.Table map to a table.
type layout[Row, Filter any] struct {
	name string
	// order is the columns that List sorts by.
	order      []string
	columns    []column
	conditions []condition

	selectAll, insert, update string
	isRemembered              bool
}

type column struct {
	name      string
	key, auto bool
	scalar    bool
}

// isScalar is true of a string, an integer or a bool that does not encode itself.
func isScalar(t reflect.Type) bool {
	return slices.Contains([]reflect.Kind{reflect.String, reflect.Int, reflect.Int64, reflect.Bool}, t.Kind()) &&
		!t.Implements(reflect.TypeFor[driver.Valuer]())
}

// value gives the driver a scalar as a built-in type, since database/sql converts a named one slowly.
func (c column) value(field reflect.Value) any {
	switch {
	case !c.scalar:
		return field.Interface()
	case field.Kind() == reflect.String:
		return field.String()
	case field.Kind() == reflect.Bool:
		return field.Bool()
	}
	return field.Int()
}

type condition struct{ column, operator string }

// newLayout reads the tags once. Without order, lists are sorted by the key.
func newLayout[Row, Filter any](name string, order ...string) *layout[Row, Filter] {
	l := &layout[Row, Filter]{name: name, order: order}
	var all, inserted, assigned, keyed []string
	for field := range reflect.TypeFor[Row]().Fields() {
		key := field.Tag.Get("key")
		c := column{name: field.Tag.Get("db"), key: key != "", auto: key == "auto", scalar: isScalar(field.Type)}
		l.columns = append(l.columns, c)
		quoted := quote(c.name)
		all = append(all, quoted)
		if !c.auto {
			inserted = append(inserted, quoted)
		}
		if !c.key {
			assigned = append(assigned, quoted+" = ?")
			continue
		}
		keyed = append(keyed, quoted+" = ?")
		if len(order) == 0 {
			l.order = append(l.order, c.name)
		}
	}
	for field := range reflect.TypeFor[Filter]().Fields() {
		l.conditions = append(l.conditions, condition{quote(field.Tag.Get("db")), field.Tag.Get("op")})
	}
	if len(assigned) == 0 {
		assigned = []string{all[0] + " = " + all[0]}
	}
	l.selectAll = fmt.Sprintf("SELECT %s FROM %s", strings.Join(all, ", "), quote(name))
	l.insert = fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", quote(name), strings.Join(inserted, ", "), placeholders(len(inserted)))
	l.update = fmt.Sprintf("UPDATE %s SET %s WHERE %s", quote(name), strings.Join(assigned, ", "), strings.Join(keyed, " AND "))
	if secrets.Holds[Row]() {
		sealedTables = append(sealedTables, l)
	}
	return l
}

// quote quotes an identifier in a way that both dialects accept, so that it may be
// a reserved word.
func quote(identifier string) string { return "`" + identifier + "`" }

func (l *layout[Row, Filter]) on(q querier) table[Row, Filter] { return table[Row, Filter]{l, q} }

func (l *layout[Row, Filter]) where(filter Filter) where {
	var w where
	fields := reflect.ValueOf(filter)
	for i, c := range l.conditions {
		switch value := fields.Field(i); {
		case value.IsNil():
		case value.Kind() == reflect.Slice:
			values := make([]any, value.Len())
			for j := range values {
				values[j] = value.Index(j).Interface()
			}
			w.in(c.column, values)
		case c.operator == "":
			w.add(c.column+" = ?", value.Elem().Interface())
		default:
			w.add(c.column+" "+c.operator+" ?", value.Elem().Interface())
		}
	}
	return w
}

// values returns the fields of row whose columns are wanted.
func (l *layout[Row, Filter]) values(row *Row, wanted func(column) bool) []any {
	fields := reflect.ValueOf(row).Elem()
	values := make([]any, 0, len(l.columns))
	for i, c := range l.columns {
		if wanted(c) {
			values = append(values, c.value(fields.Field(i)))
		}
	}
	return values
}

// table implements backend.Table.
type table[Row, Filter any] struct {
	*layout[Row, Filter]
	q querier
}

var errNoCondition = errors.New("a filter with no condition")

func (t table[Row, Filter]) Insert(ctx context.Context, row *Row) error {
	result, err := t.q.exec(ctx, t.insert, t.values(row, func(c column) bool { return !c.auto })...)
	if err != nil || !t.columns[0].auto {
		return err
	}
	id, err := result.LastInsertId()
	reflect.ValueOf(row).Elem().Field(0).SetInt(id)
	return err
}

func (t table[Row, Filter]) Update(ctx context.Context, row *Row) error {
	args := append(t.values(row, func(c column) bool { return !c.key }), t.values(row, func(c column) bool { return c.key })...)
	n, err := affected(ctx, t.q, t.update, args...)
	if err == nil && n == 0 {
		return backend.ErrNotFound
	}
	return err
}

func (t table[Row, Filter]) Put(ctx context.Context, row *Row) error {
	if err := t.Update(ctx, row); !errors.Is(err, backend.ErrNotFound) {
		return err
	}
	return t.Insert(ctx, row)
}

func (t table[Row, Filter]) Get(ctx context.Context, filter Filter) (*Row, error) {
	w := t.where(filter)
	if len(w.terms) == 0 {
		return nil, errNoCondition
	}
	rows, err := t.list(ctx, w, backend.Span{Limit: 1})
	if err != nil {
		return nil, err
	}
	if len(rows) == 0 {
		return nil, backend.ErrNotFound
	}
	return &rows[0], nil
}

func (t table[Row, Filter]) List(ctx context.Context, filter Filter, span backend.Span) ([]Row, error) {
	return t.list(ctx, t.where(filter), span)
}

func (t table[Row, Filter]) list(ctx context.Context, w where, span backend.Span) ([]Row, error) {
	direction := "`"
	if span.Reverse {
		direction = "` DESC"
	}
	tail := " ORDER BY `" + strings.Join(t.order, direction+", `") + direction + limit(span.Limit)
	return t.scan(ctx, w.String()+tail, w.args...)
}

// scan selects every column of the table. rest is what follows the FROM clause.
func (t table[Row, Filter]) scan(ctx context.Context, rest string, args ...any) ([]Row, error) {
	if c, writing := t.q.(*connection); writing && t.isRemembered {
		return t.recall(c, t.name+rest, args, func() ([]Row, error) { return t.read(ctx, rest, args) })
	}
	return t.read(ctx, rest, args)
}

func (t table[Row, Filter]) read(ctx context.Context, rest string, args []any) ([]Row, error) {
	var found []Row
	targets := make([]any, len(t.columns))
	err := t.q.query(ctx, t.selectAll+rest, args, func(rows *sql.Rows) error {
		var row Row
		fields := reflect.ValueOf(&row).Elem()
		for i := range targets {
			targets[i] = fields.Field(i).Addr().Interface()
		}
		err := rows.Scan(targets...)
		found = append(found, row)
		return err
	})
	return found, err
}

func (t table[Row, Filter]) Count(ctx context.Context, filter Filter) (count int64, err error) {
	w := t.where(filter)
	err = queryRow(ctx, t.q, "SELECT COUNT(*) FROM "+quote(t.name)+w.String(), w.args, &count)
	return count, err
}

func (t table[Row, Filter]) Delete(ctx context.Context, filter Filter) (int64, error) {
	w := t.where(filter)
	if len(w.terms) == 0 {
		return 0, errNoCondition
	}
	return affected(ctx, t.q, "DELETE FROM "+quote(t.name)+w.String(), w.args...)
}

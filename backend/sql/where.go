package sql

import (
	"strconv"
	"strings"
)

// where builds a WHERE clause. Terms are our text; values are always arguments.
type where struct {
	terms []string
	args  []any
}

func (w *where) add(term string, args ...any) {
	w.terms = append(w.terms, term)
	w.args = append(w.args, args...)
}

// equal adds no condition for an empty value.
func (w *where) equal(column, value string) {
	if value != "" {
		w.add(column+" = ?", value)
	}
}

// in pads the list to a power of two, so that few statements need preparing.
func (w *where) in(column string, values []any) {
	if len(values) == 0 {
		w.add("1 = 0")
		return
	}
	for len(values)&(len(values)-1) != 0 {
		values = append(values, values[0])
	}
	w.add(column+" IN ("+placeholders(len(values))+")", values...)
}

// oneOf adds no condition for a nil list.
func (w *where) oneOf(column string, values []string) {
	if values == nil {
		return
	}
	args := make([]any, len(values))
	for i, value := range values {
		args[i] = value
	}
	w.in(column, args)
}

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_", "*", "%")

// match adds a pattern, and a lowest value. It gives the index one range, so
// that neither a prefix nor a deep page reads what comes before it.
func (w *where) match(column, pattern, lowest string) {
	prefix, rest, wild := strings.Cut(pattern, "*")
	if pattern != "" && !wild {
		w.add(column+" = ?", pattern)
		if pattern < lowest {
			w.add("1 = 0")
		}
		return
	}
	if lowest = max(lowest, prefix); lowest != "" {
		w.add(column+" >= ?", lowest)
	}
	if prefix != "" {
		// No name holds the last code point.
		w.add(column+" < ?", prefix+"\U0010FFFF")
	}
	if rest != "" {
		w.add(column+" LIKE ? ESCAPE '!'", likeEscaper.Replace(pattern))
	}
}

func (w *where) String() string {
	if len(w.terms) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(w.terms, " AND ")
}

// limit is part of the text because SQLite plans a statement again each time
// that a bound LIMIT changes.
func limit(n int) string {
	if n <= 0 {
		return ""
	}
	return " LIMIT " + strconv.Itoa(n)
}

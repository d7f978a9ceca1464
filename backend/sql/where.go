package sql

import (
	"strconv"
	"strings"
)

// where builds a WHERE clause. Its terms are SQL that this package wrote. Values
// never enter that text: they are always bound as arguments.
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
	if values != nil {
		w.in(column, asArgs(values))
	}
}

func asArgs(values []string) []any {
	args := make([]any, len(values))
	for i, value := range values {
		args[i] = value
	}
	return args
}

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_", "*", "%")

// match adds the conditions that column matches pattern, where * is a wildcard, and
// is not below lowest. Both become one range on the index, so that neither a search
// by prefix nor a late page reads the rows before it.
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
		// U+10FFFF is the highest code point and is in no name, so this sorts after
		// every name with the prefix.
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

// limit returns a LIMIT clause, or "" for no limit. The number is in the text,
// because SQLite plans a statement again each time that a bound LIMIT changes.
func limit(n int) string {
	if n <= 0 {
		return ""
	}
	return " LIMIT " + strconv.Itoa(n)
}

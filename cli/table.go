package cli

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

const (
	maxColumns   = 9
	maxCellChars = 100
)

// chosenColumns are for the lists whose first fields are not the telling ones.
var chosenColumns = map[string][]string{
	"users":        {"name", "status", "uid", "email", "display_name", "tenant", "shard", "expires_at"},
	"resources":    {"id", "type", "name", "status", "shard", "parent_id", "owner"},
	"entries":      {"time", "actor", "call", "outcome", "username", "object", "comment"},
	"certificates": {"id", "source", "status", "ca", "common_name", "dns_names", "username", "not_after"},
	"servers":      {"alias", "remote_users", "host", "port", "tags", "host_key_policy", "personal"},
}

// stateColumns are never cut from a wide table, in which what has ended would
// otherwise look like the rest.
var stateColumns = []string{"status", "disabled", "revoked_at", "expires_at"}

// tabulate returns a heading, and a row for each object of a list.
func tabulate(list *node) [][]string {
	items := make([]*node, len(list.members))
	var columns []string
	filled := map[string]bool{}
	for i, item := range list.members {
		item = unwrap(item)
		items[i] = item
		for _, m := range item.members {
			if !slices.Contains(columns, m.name) {
				columns = append(columns, m.name)
			}
			filled[m.name] = filled[m.name] || !m.isEmpty() && !strings.Contains(m.text, "\n")
		}
	}
	// Another call's list may have the same name, and other fields.
	if chosen := chosenColumns[list.name]; chosen != nil && filled[chosen[0]] && filled[chosen[1]] && filled[chosen[2]] {
		columns = slices.Clone(chosen)
	}
	columns = slices.DeleteFunc(columns, func(name string) bool { return !filled[name] })
	for i := len(columns) - 1; len(columns) > maxColumns; i-- {
		if !slices.Contains(stateColumns, columns[i]) {
			columns = slices.Delete(columns, i, i+1)
		}
	}
	rows := make([][]string, 1+len(items))
	for _, name := range columns {
		rows[0] = append(rows[0], clean(strings.ToUpper(name)))
		for i, item := range items {
			rows[i+1] = append(rows[i+1], cell(plain(item.member(name))))
		}
	}
	return rows
}

// unwrap shows an item that wraps an object as that object, and then the rest.
func unwrap(item *node) *node {
	if len(item.members) > 0 && item.members[0].isObject() {
		return &node{members: slices.Concat(item.members[0].members, item.members[1:])}
	}
	return item
}

func cell(text string) string {
	if runes := []rune(text); len(runes) > maxCellChars {
		text = string(runes[:maxCellChars-3]) + "..."
	}
	return cmp.Or(clean(text), "-")
}

// align pads by the room that text takes on a terminal, which text/tabwriter
// does not know for wide and combining characters.
func align(out *strings.Builder, rows [][]string) {
	widths := map[int]int{}
	for _, row := range rows {
		for i, text := range row {
			widths[i] = max(widths[i], displayWidth(text))
		}
	}
	for _, row := range rows {
		for i, text := range row {
			if out.WriteString(text); i < len(row)-1 {
				out.WriteString(strings.Repeat(" ", widths[i]-displayWidth(text)+2))
			}
		}
		out.WriteString("\n")
	}
}

func displayWidth(text string) (cells int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			cells += 2
		default:
			cells++
		}
	}
	return cells
}

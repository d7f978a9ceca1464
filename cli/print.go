package cli

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// print shows any value that has a form in JSON, in the way that the flags ask.
func (a *app) print(reply any) error {
	n, err := nodeOf(reply)
	if err != nil {
		return err
	}
	return a.printNode(n)
}

func nodeOf(value any) (*node, error) {
	data, err := json.Marshal(value, json.Deterministic(true))
	if err != nil {
		return nil, err
	}
	return parseNode(data)
}

func (a *app) printNode(reply *node) error {
	var out strings.Builder
	switch {
	case a.field != "":
		if !printField(&out, reply, strings.Split(a.field, ".")) {
			return fmt.Errorf("the call succeeded, but its reply has no %s", a.field)
		}
	case len(a.columns) > 0:
		align(&out, a.chosenTable(reply))
	case a.yaml:
		text, err := formatYAML(reply.toYAML())
		if err != nil {
			return err
		}
		out.WriteString(text)
	case a.json:
		value := jsontext.Value(reply.appendJSON(nil))
		if err := value.Indent(jsontext.WithIndent("  ")); err != nil {
			return err
		}
		out.WriteString(cleanJSON(value) + "\n")
	case len(reply.members) == 0:
		fmt.Fprintln(a.Stderr, "Done.")
	case len(reply.members) == 1 && reply.members[0].isList() && reply.members[0].isEmpty():
		fmt.Fprintf(a.Stderr, "No %s.\n", clean(reply.members[0].name))
	case len(reply.members) == 1 && strings.Contains(reply.members[0].text, "\n"):
		// The reply is a file, such as an ssh_config, which may be redirected into place.
		printField(&out, reply.members[0], nil)
	default:
		if printForPeople(&out, reply); out.Len() == 0 {
			fmt.Fprintln(a.Stderr, "Done: the reply lists nothing.")
		}
	}
	_, err := io.WriteString(a.Stdout, out.String())
	return err
}

// printField writes the values at path, one a line.
func printField(out *strings.Builder, n *node, path []string) bool {
	values, found := valuesAt(n, path)
	for _, value := range values {
		if value.isObject() {
			out.WriteString(cleanJSON(value.appendJSON(nil)) + "\n")
		} else {
			out.WriteString(strings.TrimSuffix(cleanLines(value.text), "\n") + "\n")
		}
	}
	return found
}

// valuesAt returns the values at path. A list stands for each of its elements,
// unless a number picks one. An empty list is found, and has no values.
func valuesAt(n *node, path []string) (values []*node, found bool) {
	switch {
	case n == nil:
		return nil, false
	case n.isList():
		if len(path) > 0 {
			if i, err := strconv.Atoi(path[0]); err == nil {
				if i < 0 || i >= len(n.members) {
					return nil, false
				}
				return valuesAt(n.members[i], path[1:])
			}
		}
		for _, m := range n.members {
			inner, has := valuesAt(m, path)
			values, found = append(values, inner...), found || has
		}
		return values, found || len(n.members) == 0
	case len(path) > 0:
		return valuesAt(n.member(path[0]), path[1:])
	}
	return []*node{n}, true
}

// printForPeople writes the single values of a reply, and then each list of
// objects as a table.
func printForPeople(out *strings.Builder, reply *node) {
	var rows [][]string
	var tables []*node
	var walk func(prefix string, n *node)
	walk = func(prefix string, n *node) {
		for _, m := range n.members {
			switch name := prefix + m.name; {
			case m.isEmpty():
			case m.isTable():
				tables = append(tables, &node{name: name, members: m.members})
			case m.isObject():
				walk(name+".", m)
			default:
				// Further lines stay in the column of values, so that none can pass for a field.
				for i, line := range strings.Split(strings.TrimSuffix(plain(m), "\n"), "\n") {
					if rows = append(rows, []string{"", clean(line)}); i == 0 {
						rows[len(rows)-1][0] = clean(name) + ":"
					}
				}
			}
		}
	}
	// The thing that the reply is about needs no name before each of its fields.
	if len(reply.members) > 0 && reply.members[0].isObject() {
		subject, rest := reply.members[0], reply.members[1:]
		if !slices.ContainsFunc(rest, func(m *node) bool { return subject.member(m.name) != nil }) {
			reply = &node{members: slices.Concat(subject.members, rest)}
		}
	}
	walk("", reply)
	align(out, rows)
	for _, table := range tables {
		if out.Len() > 0 {
			out.WriteString("\n")
		}
		if len(rows) > 0 || len(tables) > 1 {
			out.WriteString(clean(table.name) + ":\n")
		}
		align(out, tabulate(table))
	}
}

// plain is a value as one text, which is yet to be cleaned.
func plain(n *node) string {
	if n == nil {
		return ""
	}
	if !n.isList() && !n.isObject() {
		return n.text
	}
	var parts []string
	for _, m := range n.members {
		if n.isList() {
			parts = append(parts, plain(m))
		} else if !m.isEmpty() {
			parts = append(parts, m.name+"="+plain(m))
		}
	}
	if n.isObject() {
		return strings.Join(parts, " ")
	}
	return strings.Join(parts, ", ")
}

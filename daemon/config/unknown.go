package config

import (
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// reportUnknown reports each entry of the mapping n that the section t has no field
// for.
func (w *walker) reportUnknown(n *yaml.Node, entries []entry, t reflect.Type, at position) {
	fields := keyedFields(t)
	afterSecret := false
	for _, e := range entries {
		if f, ok := findField(fields, e.name); ok {
			afterSecret = f.typ == reflect.TypeFor[Secret]()
			continue
		}
		switch here := at.child(e.name, e.line); {
		case afterSecret && n.Style&yaml.FlowStyle != 0:
			// Between braces, YAML reads what follows a comma in a secret as a key. So
			// the message must not quote this key.
			w.fault(at.onLine(e.line), "unknown key after a secret; quote a value that holds a comma")
		default:
			w.fault(here, "unknown key%s", w.hint(e.name, fields))
		}
	}
}

func (w *walker) hint(name string, fields []field) string {
	var known []string
	for _, f := range fields {
		known = append(known, f.name)
		if f.alias != "" {
			known = append(known, f.alias)
		}
	}
	if len(known) == 0 {
		return ""
	}
	hint := `; the nearest known key is "` + nearest(name, known) + `"`
	if elsewhere := keysNamed(name, w.root, ""); len(elsewhere) > 0 {
		hint += " (check the indentation if you mean " + strings.Join(elsewhere, " or ") + ")"
	}
	return hint
}

// keysNamed finds the dotted keys under the section t that end in name.
func keysNamed(name string, t reflect.Type, prefix string) []string {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if !isSection(t) {
		return nil
	}
	var keys []string
	for _, f := range keyedFields(t) {
		key := join(prefix, f.name)
		if strings.HasSuffix("."+key, "."+name) {
			keys = append(keys, key)
		}
		keys = append(keys, keysNamed(name, f.typ, key)...)
	}
	return keys
}

// nearest returns the candidate most like name. There must be at least one.
func nearest(name string, candidates []string) string {
	name, _, _ = strings.Cut(strings.ToLower(name), ":") // a value may have run into the key
	// Relative to the lengths, or else the shortest key would be nearest to everything.
	score := func(candidate string) int { return 1000 * distance(name, candidate) / (len(name) + len(candidate)) }
	return slices.MinFunc(candidates, func(a, b string) int { return score(a) - score(b) })
}

// distance counts the bytes to insert and delete to turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			cost := min(row[j], row[j+1]) + 1
			if a[i] == b[j] {
				cost = diagonal
			}
			diagonal, row[j+1] = row[j+1], cost
		}
	}
	return row[len(b)]
}

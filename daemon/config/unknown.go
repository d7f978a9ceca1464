package config

import (
	"reflect"
	"strings"

	"gopkg.in/yaml.v3"

	"accountserver/internal/yamlfile"
)

// reportUnknown reports each entry of the mapping n that the section t has no field
// for.
func (w *walker) reportUnknown(n *yaml.Node, entries []yamlfile.Entry, t reflect.Type, at position) {
	fields := keyedFields(t)
	afterSecret := false
	for _, e := range entries {
		if f, ok := findField(fields, e.Name); ok {
			afterSecret = f.typ == reflect.TypeFor[Secret]()
			continue
		}
		switch here := at.child(e.Name, e.Line); {
		case afterSecret && n.Style&yaml.FlowStyle != 0:
			// Between braces, YAML reads what follows a comma in a secret as a key. So
			// the message must not quote this key.
			w.fault(at.onLine(e.Line), "unknown key after a secret; quote a value that holds a comma")
		default:
			w.fault(here, "unknown key%s", w.hint(e.Name, fields))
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
	hint := `; the nearest known key is "` + yamlfile.Nearest(name, known) + `"`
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

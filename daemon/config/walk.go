package config

import (
	"fmt"
	"reflect"

	"gopkg.in/yaml.v3"

	"accountserver/internal/yamlfile"
)

// walker stores a YAML tree in a Go value. It goes on after a fault, so that one
// load reports them all.
type walker struct {
	file, dir string
	root      reflect.Type

	given            map[string]position // the keys that have a value in the file
	unreadable       []string            // those of them whose value could not be stored
	faults, warnings Faults
}

// wrappedList is a list type that the file may also give as {KEY: list}.
type wrappedList interface{ wrapperKey() string }

func (w *walker) fault(at position, format string, args ...any) {
	w.faults = append(w.faults, Fault{w.file, at.line, at.spelled, fmt.Sprintf(format, args...)})
}

// reject reports a value that cannot be stored, and silences later checks of it.
func (w *walker) reject(at position, format string, args ...any) {
	w.fault(at, format, args...)
	w.unreadable = append(w.unreadable, at.key)
}

// walk stores n in v, which already has its defaults, and checks the result. A
// nil or null n keeps the defaults.
func (w *walker) walk(n *yaml.Node, v reflect.Value, at position) {
	if n = yamlfile.Resolve(n); yamlfile.IsNull(n) {
		n = nil
	} else {
		w.given[at.key] = at
	}
	switch {
	case isSection(v.Type()):
		entries := w.entries(w.expect(n, yaml.MappingNode, at), at)
		w.reportUnknown(n, entries, v.Type(), at)
		w.section(entries, v, at)
	case n == nil:
	case isScalar(v.Type()):
		w.scalar(n, v, at)
	case v.Kind() == reflect.Pointer:
		v.Set(newWithDefaults(v.Type().Elem()).Addr())
		w.walk(n, v.Elem(), at)
	case v.Kind() == reflect.Slice:
		w.list(n, v, at)
	case v.Kind() == reflect.Map && v.Type().Key().Kind() == reflect.String:
		w.mapping(n, v, at)
	default:
		panic(fmt.Sprintf("config: %s has the unsupported type %s", at.key, v.Type()))
	}
	w.check(v, at)
}

func (w *walker) check(v reflect.Value, at position) {
	if value, ok := v.Addr().Interface().(checkable); ok {
		value.check(&checker{w, at.key})
	}
}

func (w *walker) section(entries []yamlfile.Entry, v reflect.Value, at position) {
	for _, f := range fieldsOf(v.Type()) {
		if f.inline {
			w.section(entries, v.Field(f.index), at)
			w.check(v.Field(f.index), at)
			continue
		}
		var found yamlfile.Entry
		here := at.child(f.name, at.line)
		for _, e := range entries {
			switch {
			case !f.spelledAs(e.Name):
			case found.Value != nil:
				w.fault(at.child(e.Name, e.Line), "is another spelling of %q on line %d; keep one", found.Name, found.Line)
			default:
				found = e
				here.spelled, here.line = join(at.spelled, e.Name), e.Line
			}
		}
		w.walk(found.Value, v.Field(f.index), here)
	}
}

// list stores a YAML list in v, replacing the default. A faulty element is kept, so
// that the indexes in later messages match the file.
func (w *walker) list(n *yaml.Node, v reflect.Value, at position) {
	if wrapped, ok := v.Interface().(wrappedList); ok && n.Kind == yaml.MappingNode {
		if n, at = w.unwrap(n, wrapped.wrapperKey(), at); yamlfile.IsNull(n) {
			return
		}
	}
	if w.expect(n, yaml.SequenceNode, at) == nil {
		return
	}
	v.SetZero()
	for i, item := range n.Content {
		element, here := newWithDefaults(v.Type().Elem()), at.element(i, item.Line)
		if yamlfile.IsNull(yamlfile.Resolve(item)) {
			w.reject(here, "is empty; quote a value that starts with # or reads as null")
		} else {
			w.walk(item, element, here)
		}
		v.Set(reflect.Append(v, element))
	}
}

func (w *walker) unwrap(n *yaml.Node, key string, at position) (*yaml.Node, position) {
	var list *yaml.Node
	inner := at
	for _, e := range w.entries(n, at) {
		if e.Name != key {
			w.fault(at.child(e.Name, e.Line), "unknown key; give a list, here or under %q", key)
			continue
		}
		list, inner.spelled, inner.line = e.Value, join(at.spelled, key), e.Line
	}
	return list, inner
}

// mapping stores a YAML mapping in the map v. Keys of the default that the file
// does not give are kept.
func (w *walker) mapping(n *yaml.Node, v reflect.Value, at position) {
	for _, e := range w.entries(w.expect(n, yaml.MappingNode, at), at) {
		if yamlfile.IsNull(e.Value) {
			continue
		}
		if v.IsNil() {
			v.Set(reflect.MakeMap(v.Type()))
		}
		element := newWithDefaults(v.Type().Elem())
		w.walk(e.Value, element, at.child(e.Name, e.Line))
		v.SetMapIndex(reflect.ValueOf(e.Name).Convert(v.Type().Key()), element)
	}
}

var kindNames = map[yaml.Kind]string{
	yaml.ScalarNode:   "a single value",
	yaml.SequenceNode: "a list",
	yaml.MappingNode:  "a section of keys",
}

// expect returns n if it is of the wanted kind, and otherwise nil. It does not
// quote the value, which may be a secret in the wrong place.
func (w *walker) expect(n *yaml.Node, kind yaml.Kind, at position) *yaml.Node {
	if n == nil || n.Kind == kind {
		return n
	}
	if at.line == 0 {
		at.line = n.Line
	}
	w.reject(at, "must be %s, not %s", kindNames[kind], kindNames[n.Kind])
	return nil
}

func newWithDefaults(t reflect.Type) reflect.Value {
	v := reflect.New(t).Elem()
	applyDefaults(v)
	return v
}

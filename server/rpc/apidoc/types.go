package apidoc

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"
)

// enumerated is a string type with a fixed set of values.
type enumerated interface{ Values() []string }

func hasMethod(t reflect.Type, names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		_, found := reflect.PointerTo(t).MethodByName(name)
		return found
	})
}

func hasOwnJSON(t reflect.Type) bool {
	return hasMethod(t, "MarshalJSON", "UnmarshalJSON", "MarshalJSONTo", "UnmarshalJSONFrom")
}

func hasOwnText(t reflect.Type) bool { return hasMethod(t, "MarshalText", "UnmarshalText") }

// isObject reports whether t is a struct whose fields tell its JSON.
func isObject(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && !hasOwnJSON(t) && !hasOwnText(t)
}

// typeName describes a type as JSON. enclosing holds the lists and maps that it
// is an element of, since one may be an element of itself.
func (w *writer) typeName(t reflect.Type, enclosing ...reflect.Type) string {
	t = pointee(t)
	zero := reflect.New(t)
	if enum, ok := zero.Interface().(enumerated); ok {
		return "one of `" + strings.Join(enum.Values(), "`, `") + "`"
	}
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		return "time"
	case hasOwnJSON(t), kind == reflect.Interface, slices.Contains(enclosing, t):
		return "JSON"
	case hasOwnText(t), kind == reflect.String:
		return "string"
	case kind == reflect.Bool:
		return "boolean"
	case zero.Elem().CanInt(), zero.Elem().CanUint():
		return "integer"
	case zero.Elem().CanFloat():
		return "number"
	case kind == reflect.Slice, kind == reflect.Array:
		if t.Elem().Kind() == reflect.Uint8 {
			return "base64"
		}
		return "list of " + w.typeName(t.Elem(), append(enclosing, t)...)
	case kind == reflect.Map:
		return "map of " + w.typeName(t.Elem(), append(enclosing, t)...)
	case kind == reflect.Struct:
		name := w.heading(t)
		return link(name, typesPage, name)
	}
	w.faults = append(w.faults, fmt.Errorf("the type %s has no form in JSON", t))
	return ""
}

// heading gives a struct its place on the page of types. A name that is taken gets a number.
func (w *writer) heading(t reflect.Type) string {
	if name, known := w.names[t]; known {
		return name
	}
	base, _, _ := strings.Cut(cmp.Or(t.Name(), "Object"), "[")
	name, taken := base, slices.Collect(maps.Values(w.names))
	for n := 2; slices.Contains(taken, name); n++ {
		name = fmt.Sprintf("%s %d", base, n)
	}
	w.names[t], w.linked = name, append(w.linked, t)
	return name
}

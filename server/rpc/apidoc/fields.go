package apidoc

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
)

// field is one member of a JSON object.
type field struct {
	name, description  string
	typ                reflect.Type
	required, nullable bool
	// depth counts the embedded structs on the way to it.
	depth int
}

// fieldsOf lists the members of a struct in order. Those of an embedded struct
// stand in its place, unless a shallower member has the same name.
func fieldsOf(t reflect.Type) []field {
	all := flatten(t, nil)
	return slices.DeleteFunc(slices.Clone(all), func(f field) bool {
		return slices.ContainsFunc(all, func(other field) bool { return other.name == f.name && other.depth < f.depth })
	})
}

func flatten(t reflect.Type, enclosing []reflect.Type) (fields []field) {
	if slices.Contains(enclosing, t) {
		return nil
	}
	for declared := range t.Fields() {
		name, options, _ := strings.Cut(declared.Tag.Get("json"), ",")
		switch inner := pointee(declared.Type); {
		case name == "-":
		case declared.Anonymous && name == "" && inner.Kind() == reflect.Struct:
			fields = append(fields, flatten(inner, append(slices.Clone(enclosing), t))...)
		case declared.IsExported():
			fields = append(fields, field{
				name: cmp.Or(name, declared.Name), description: strings.TrimSpace(declared.Tag.Get("jsonschema")),
				typ: declared.Type, required: options == "", nullable: declared.Tag.Get("nullable") == "true",
				depth: len(enclosing),
			})
		}
	}
	return fields
}

func pointee(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}

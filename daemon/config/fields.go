package config

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// field is a struct field that the file can set.
type field struct {
	name, alias string
	inline      bool
	index       int
	typ         reflect.Type
}

// fieldsOf returns the fields of t that the file can set. It panics on a struct
// that breaks the package's rules: that is a mistake in the program, and any test
// that loads the section finds it.
func fieldsOf(t reflect.Type) []field {
	var fields []field
	for i := range t.NumField() {
		f := t.Field(i)
		name, option, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		inline := option == "inline"
		switch {
		case f.Anonymous:
			panic(fmt.Sprintf("config: %s embeds %s; use a named field tagged as inline", t, f.Name))
		case !f.IsExported() || name == "-":
			continue
		case inline && !isSection(f.Type), !inline && name == "":
			panic(fmt.Sprintf("config: %s.%s needs a yaml key, or to be an inline struct", t, f.Name))
		}
		fields = append(fields, field{name, f.Tag.Get("alias"), inline, i, f.Type})
	}
	return fields
}

// keyedFields is fieldsOf with the inline sections replaced by their fields.
func keyedFields(t reflect.Type) []field {
	var fields []field
	for _, f := range fieldsOf(t) {
		if f.inline {
			fields = append(fields, keyedFields(f.typ)...)
		} else {
			fields = append(fields, f)
		}
	}
	return fields
}

func (f field) spelledAs(name string) bool {
	return name == f.name || name != "" && name == f.alias
}

func findField(fields []field, name string) (field, bool) {
	if i := slices.IndexFunc(fields, func(f field) bool { return f.spelledAs(name) }); i >= 0 {
		return fields[i], true
	}
	return field{}, false
}

func isSection(t reflect.Type) bool { return t.Kind() == reflect.Struct && !isScalar(t) }

type defaulter interface{ setDefaults() }

// applyDefaults goes from the leaves up, so that a section can override the
// defaults of a type that it reuses.
func applyDefaults(v reflect.Value) {
	if isSection(v.Type()) {
		for _, f := range fieldsOf(v.Type()) {
			applyDefaults(v.Field(f.index))
		}
	}
	if d, ok := v.Addr().Interface().(defaulter); ok {
		d.setDefaults()
	}
}

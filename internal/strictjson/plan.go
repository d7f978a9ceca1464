package strictjson

import (
	"reflect"
	"strings"
	"sync"
)

// plan is what the tags of a struct say.
type plan struct {
	byName           map[string]*field
	fields, required []*field
}

type field struct {
	name                                  string
	index                                 []int
	secret, multiline, nullable, optional bool
}

var plans sync.Map

func planOf(t reflect.Type) *plan {
	if known, ok := plans.Load(t); ok {
		return known.(*plan)
	}
	p := &plan{byName: map[string]*field{}}
	for _, declared := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(declared.Tag.Get("json"), ",")
		if name == "" || name == "-" {
			continue
		}
		f := &field{
			name: name, index: declared.Index,
			secret:    declared.Tag.Get("secret") == "true",
			multiline: declared.Tag.Get("text") == "multiline",
			nullable:  declared.Tag.Get("nullable") == "true",
			optional:  options != "",
		}
		p.byName[name], p.fields = f, append(p.fields, f)
		if !f.optional {
			p.required = append(p.required, f)
		}
	}
	known, _ := plans.LoadOrStore(t, p)
	return known.(*plan)
}

// FieldIndex finds the field of a struct type by its JSON name.
func FieldIndex(t reflect.Type, name string) ([]int, bool) {
	if f := planOf(t).byName[name]; f != nil {
		return f.index, true
	}
	return nil, false
}

// NullFields returns the JSON names of a struct's nullable fields that point to a
// zero value. JSON says that by null, where an encoder may leave the field out.
func NullFields(object any) (names []string) {
	value := reflect.Indirect(reflect.ValueOf(object))
	for _, f := range planOf(value.Type()).fields {
		if pointer := value.FieldByIndex(f.index); f.nullable && !pointer.IsNil() && pointer.Elem().IsZero() {
			names = append(names, f.name)
		}
	}
	return names
}

package strictjson

import (
	"reflect"
	"strings"
	"sync"
)

// plan is what the tags of a struct say.
type plan struct {
	byName   map[string]*field
	required []*field
}

type field struct {
	name                        string
	index                       []int
	secret, multiline, nullable bool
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
		}
		p.byName[name] = f
		if options == "" {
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

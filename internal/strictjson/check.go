package strictjson

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Check finds in Go values the faults that Decode would find in their JSON: text
// that is not UTF-8 or holds control characters, and values outside an
// enumeration. Each target is a struct, or a pointer to one.
func Check(targets ...any) Faults {
	var c checker
	for _, target := range targets {
		c.value(reflect.ValueOf(target), nil)
	}
	return c.faults
}

type checker struct{ report }

func (c *checker) value(v reflect.Value, f *field) {
	switch t := v.Type(); {
	case t == timeType, t == bytesType:
	case t.Kind() == reflect.Pointer:
		if !v.IsNil() {
			c.value(v.Elem(), f)
		}
	case t.Kind() == reflect.String:
		if !utf8.ValidString(v.String()) {
			c.fault("must be valid UTF-8")
		} else if fault := f.textFault(v, v.String()); fault != "" {
			c.fault(fault)
		}
	case t.Kind() == reflect.Struct:
		for _, member := range planOf(t).fields {
			if value := v.FieldByIndex(member.index); !member.optional || !value.IsZero() {
				c.at(step{name: member.name, index: -1}, value, member)
			}
		}
	case t.Kind() == reflect.Slice && t.Elem().Kind() != reflect.Uint8:
		for i := range v.Len() {
			c.at(step{index: i}, v.Index(i), f)
		}
	case t.Kind() == reflect.Map:
		c.dictionary(v, f)
	}
}

func (c *checker) dictionary(v reflect.Value, f *field) {
	members := map[string]reflect.Value{}
	for name, member := range v.Seq2() {
		members[name.String()] = member
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		c.path = append(c.path, step{name: name, index: -1})
		if !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
			c.fault("must not hold control characters")
		} else {
			c.value(members[name], f)
		}
		c.path = c.path[:len(c.path)-1]
	}
}

func (c *checker) at(s step, v reflect.Value, f *field) {
	c.path = append(c.path, s)
	c.value(v, f)
	c.path = c.path[:len(c.path)-1]
}

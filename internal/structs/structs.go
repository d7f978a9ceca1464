// Package structs copies structs, and reaches their fields by name. It looks the names up
// once, when a program starts, and returns functions that go by position.
package structs

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"
)

// Copier returns a function that sets each exported field of To for which From
// has one of the same name and type. The copy shares maps and slices.
func Copier[To, From any]() func(to *To, from *From) {
	type pair struct{ to, from []int }
	var pairs []pair
	for to := range reflect.TypeFor[To]().Fields() {
		if from, ok := reflect.TypeFor[From]().FieldByName(to.Name); ok && to.IsExported() && from.Type == to.Type {
			pairs = append(pairs, pair{to.Index, from.Index})
		}
	}
	return func(to *To, from *From) {
		target, source := reflect.ValueOf(to).Elem(), reflect.ValueOf(from).Elem()
		for _, p := range pairs {
			target.FieldByIndex(p.to).Set(source.FieldByIndex(p.from))
		}
	}
}

// Field returns a function that points to the named field of an S. It panics
// unless S has such a field, of type T.
func Field[S, T any](name string) func(*S) *T {
	field, ok := reflect.TypeFor[S]().FieldByName(name)
	if !ok || field.Type != reflect.TypeFor[T]() {
		panic(fmt.Sprintf("%s has no field %s of type %s", reflect.TypeFor[S](), name, reflect.TypeFor[T]()))
	}
	return func(s *S) *T { return reflect.ValueOf(s).Elem().FieldByIndex(field.Index).Addr().Interface().(*T) }
}

// JSONName returns the name in a field's json tag.
func JSONName(field reflect.StructField) string {
	name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return name
}

var (
	afterWord    = regexp.MustCompile(`([a-z])([A-Z])`)
	afterAcronym = regexp.MustCompile(`([A-Z])([A-Z][a-z]{2})`)
)

// SnakeCase turns a Go name such as SSHKeyID into ssh_key_id.
func SnakeCase(name string) string {
	return strings.ToLower(afterAcronym.ReplaceAllString(afterWord.ReplaceAllString(name, "${1}_${2}"), "${1}_${2}"))
}

package secrets

import "reflect"

var sealedType = reflect.TypeFor[Sealed]()

// Holds reports whether a T can contain a Sealed that Visit would find.
func Holds[T any]() bool { return holds(reflect.TypeFor[T](), map[reflect.Type]bool{}) }

func holds(t reflect.Type, seen map[reflect.Type]bool) bool {
	if seen[t] {
		return false
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return holds(t.Elem(), seen)
	case reflect.Struct:
		for field := range t.Fields() {
			if field.IsExported() && holds(field.Type, seen) {
				return true
			}
		}
	}
	return t == sealedType
}

// Visit calls visit for every Sealed in value that is not empty, at any depth of
// exported fields, and reports whether visit changed one.
func Visit[T any](value *T, visit func(*Sealed) error) (changed bool, err error) {
	walk(reflect.ValueOf(value), func(sealed *Sealed) {
		if before := *sealed; before != "" && err == nil {
			err = visit(sealed)
			changed = changed || *sealed != before
		}
	})
	return changed, err
}

func walk(v reflect.Value, visit func(*Sealed)) {
	switch v.Kind() {
	case reflect.String:
		if v.Type() == sealedType {
			visit(v.Addr().Interface().(*Sealed))
		}
	case reflect.Pointer:
		walk(v.Elem(), visit)
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			walk(v.Index(i), visit)
		}
	case reflect.Map:
		for _, key := range v.MapKeys() {
			item := reflect.New(v.Type().Elem()).Elem()
			item.Set(v.MapIndex(key))
			walk(item, visit)
			v.SetMapIndex(key, item)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if v.Type().Field(i).IsExported() {
				walk(v.Field(i), visit)
			}
		}
	}
}

package cli

import (
	"encoding"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"accountserver/api"
)

// field is what the tags say of one member of a JSON object.
type field struct {
	name, doc string
	// typ has no pointer around it.
	typ                                             reflect.Type
	required, secret, multiline, nullable, argument bool
	// bytes marks a size.
	bytes bool
}

// knownFields has the fields of each type that has been read, since many calls share their types.
var knownFields sync.Map

func fieldsOf(t reflect.Type) []field {
	if t == nil || !isObject(t) {
		return nil
	}
	known, ok := knownFields.Load(t)
	if !ok {
		known, _ = knownFields.LoadOrStore(t, declaredFields(t))
	}
	return slices.Clone(known.([]field))
}

func declaredFields(t reflect.Type) (fields []field) {
	for _, declared := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(declared.Tag.Get("json"), ",")
		if name == "" || name == "-" {
			continue
		}
		fields = append(fields, field{
			name: name, doc: declared.Tag.Get("jsonschema"), typ: pointee(declared.Type), required: options == "",
			secret:    declared.Tag.Get("secret") == "true",
			multiline: declared.Tag.Get("text") == "multiline",
			argument:  declared.Tag.Get("argument") == "true",
			bytes:     declared.Tag.Get("unit") == "bytes",
			nullable:  declared.Tag.Get("nullable") == "true",
		})
	}
	return fields
}

func fieldNamed(t reflect.Type, name string) (field, bool) {
	fields := fieldsOf(t)
	if i := slices.IndexFunc(fields, func(f field) bool { return f.name == name }); i >= 0 {
		return fields[i], true
	}
	return field{}, false
}

func pointee(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}

// shape is how a type is spelt on a command line.
type shape int

const (
	shapeText shape = iota
	shapeBool
	shapeInteger
	shapeTime
	shapeBytes
	shapeList
	shapeMap
	shapeObject
	shapeJSON
)

func shapeOf(t reflect.Type) shape {
	t = pointee(t)
	zero := reflect.New(t)
	_, ownText := zero.Interface().(encoding.TextMarshaler)
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		return shapeTime
	case zero.MethodByName("MarshalJSON").IsValid(), zero.MethodByName("UnmarshalJSON").IsValid():
		return shapeJSON
	case ownText, kind == reflect.String:
		return shapeText
	case kind == reflect.Bool:
		return shapeBool
	case zero.Elem().CanInt(), zero.Elem().CanUint():
		return shapeInteger
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return shapeBytes
	case kind == reflect.Slice:
		return shapeList
	case kind == reflect.Map:
		return shapeMap
	case kind == reflect.Struct:
		return shapeObject
	}
	return shapeJSON
}

func isObject(t reflect.Type) bool { return shapeOf(t) == shapeObject }

// choices returns the values of an enumerated type, or of a list's elements.
func choices(t reflect.Type) []string {
	if shapeOf(t) == shapeList {
		t = pointee(t.Elem())
	}
	if enum, ok := reflect.New(t).Interface().(interface{ Values() []string }); ok {
		return enum.Values()
	}
	return nil
}

// param is a field of a request, at any depth, that has a flag.
type param struct {
	field
	path []string
	// base is the flag's name, without -file.
	base       string
	positional bool

	given []string
	ask   bool
}

// fromFile reports whether the flag names a file in place of the value.
func (p *param) fromFile() bool { return p.secret || p.multiline || shapeOf(p.typ) == shapeBytes }

// isLine reports whether the value is a secret that a person can type.
func (p *param) isLine() bool { return p.secret && !p.multiline && shapeOf(p.typ) == shapeText }

// isUsual reports whether an optional secret is asked for all the same, since
// only a user who has no password may leave it out.
func (p *param) isUsual() bool { return p.isLine() && !p.required && p.name == "cur_password" }

// isLines reports whether the value is a list that files give, an item a line.
func (p *param) isLines() bool {
	return p.multiline && shapeOf(p.typ) == shapeList && shapeOf(p.typ.Elem()) == shapeText
}

func (p *param) repeats() bool {
	return p.isLines() || !p.fromFile() && (shapeOf(p.typ) == shapeList || shapeOf(p.typ) == shapeMap)
}

func (p *param) flag() string {
	if p.fromFile() {
		return p.base + "-file"
	}
	return p.base
}

func (p *param) flags() []string {
	if p.isLine() {
		return []string{p.flag(), "ask-" + p.base}
	}
	return []string{p.flag()}
}

// paramsOf gives each field of a request a flag that taken does not have yet.
//
// The fields of a required object keep their own names, and those of an optional
// one follow its name. A name that is taken gets the object's name before it, or
// else the first word of the call: the field ca of ssh/sign is --ssh-ca.
func paramsOf(d api.Descriptor, taken func(flag string) bool) []*param {
	params := flatten(d.Request, nil, "", true, nil)
	used := map[string]bool{}
	topic, _, _ := strings.Cut(dashed(d.Path), "/")
	// The shallow fields choose first.
	for _, p := range slices.SortedStableFunc(slices.Values(params), func(a, b *param) int { return len(a.path) - len(b.path) }) {
		clashes := func() bool {
			return slices.ContainsFunc(p.flags(), func(flag string) bool { return used[flag] || taken(flag) })
		}
		if clashes() {
			p.base = dashed(strings.Join(p.path, "-"))
		}
		for clashes() {
			p.base = topic + "-" + p.base
		}
		for _, flag := range p.flags() {
			used[flag] = true
		}
		isTarget := len(p.path) == 1 && p.name == string(d.Target)
		// A loose call takes a missing list for an empty one, and so would answer that it found nothing.
		p.required = p.required && (!d.Loose || shapeOf(p.typ) == shapeList) || isTarget
	}
	return params
}

func flatten(t reflect.Type, path []string, prefix string, required bool, enclosing []reflect.Type) (params []*param) {
	enclosing = append(enclosing, t)
	for _, f := range fieldsOf(t) {
		at := append(slices.Clone(path), f.name)
		f.required = f.required && required
		if len(fieldsOf(f.typ)) == 0 || f.secret || f.nullable || slices.Contains(enclosing, f.typ) {
			params = append(params, &param{field: f, path: at, base: prefix + dashed(f.name)})
			continue
		}
		inner := prefix
		if !f.required {
			inner += dashed(f.name) + "-"
		}
		params = append(params, flatten(f.typ, at, inner, f.required, enclosing)...)
	}
	return params
}

// positionalsOf returns the params that arguments may give: the target, the other
// required single values, and then the first required list.
func positionalsOf(d api.Descriptor, params []*param) (positionals []*param) {
	var list *param
	for _, p := range params {
		switch form := shapeOf(p.typ); {
		case !p.required && !p.argument || p.fromFile():
		case len(p.path) == 1 && p.name == string(d.Target):
			positionals = slices.Insert(positionals, 0, p)
		case form == shapeText, form == shapeInteger, form == shapeTime:
			positionals = append(positionals, p)
		case form == shapeList && list == nil:
			list = p
		}
	}
	if list != nil {
		positionals = append(positionals, list)
	}
	for _, p := range positionals {
		p.positional = true
	}
	return positionals
}

package soak_test

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"
)

// marker is in the hostile texts. In a secret field secretMarker takes its place,
// and must not turn up anywhere.
const marker, secretMarker = "zq7marker", "zq7secret"

func quoted(text string) string { return `"` + text + `"` }

func repeated(item string, n int) string { return "[" + strings.Repeat(item+",", n-1) + item + "]" }

// The hostile values, as JSON. None names a host, so none can make the server connect anywhere.
var (
	wrongTypes   = []string{`null`, `true`, `1.5`, `""`, `[]`, `{}`, `[null]`, `{"":null}`, strings.Repeat("[", 2000) + strings.Repeat("]", 2000)}
	hostileTexts = []string{
		quoted(marker + strings.Repeat("a", 60)), quoted(marker + strings.Repeat("a", 300)), quoted(marker + strings.Repeat("a", 70_000)),
		quoted(marker + strings.Repeat("😀", 240)), quoted(marker + strings.Repeat("ﷺ", 50)),
		quoted(marker + `\u0000`), quoted(marker + `\r\nX: y`), quoted(marker + `\ud800`), quoted(marker + "\xff"), quoted(marker + `\u202e\u200d`),
		quoted(marker + `' OR '1'='1' --`), quoted(marker + `*)(uid=*`), quoted(marker + `%s%_\\{{.}}<b>`), quoted("../../" + marker),
		quoted("$argon2id$" + marker + "$$"), `" "`, `"*"`, `"@"`, `"."`, `"-1"`,
	}
	hostileNumbers = []string{"0", "-1", "65536", "2147483648", "4294967296", "9223372036854775807", "-9223372036854775808", "9223372036854775808", "1e400"}
	hostileTimes   = []string{
		`"0000-01-01T00:00:00+23:59"`, `"0001-01-01T00:00:00Z"`, `"1969-12-31T23:59:59Z"`, `"2262-04-12T00:00:00Z"`,
		`"9999-12-31T23:59:59.999999999-23:59"`, `"2030-02-30T00:00:00Z"`,
	}
)

// longList is the length of a hostile list. An import does the work of each item.
var longList = min(50*rounds, 3000)

// field is one place in a request.
type field struct {
	path   string
	secret bool
	// suited are hostile values of the field's own type, which get past the decoder.
	suited []string
	// around returns the plausible body with this value in the field.
	around func(value string) string
}

type member struct {
	name             string
	kind             reflect.Type
	required, secret bool
}

func membersOf(kind reflect.Type) (members []member) {
	for _, f := range reflect.VisibleFields(kind) {
		if name, options, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
			members = append(members, member{name, f.Type, !strings.Contains(options, "omit"), f.Tag.Get("secret") == "true"})
		}
	}
	return members
}

// texts gives plausible text by the name of a field. Any other gets fixture.
type texts map[string]string

// fixture is the name of the user, the group and all else that requests refer to.
const fixture = "soak"

func (known texts) plausible(kind reflect.Type, name string) string {
	if kind.Kind() == reflect.Pointer {
		return known.plausible(kind.Elem(), name)
	}
	if enum, ok := reflect.Zero(kind).Interface().(interface{ Values() []string }); ok {
		return quoted(enum.Values()[max(0, slices.Index(enum.Values(), known[name]))])
	}
	switch {
	case kind == reflect.TypeFor[time.Time]():
		return quoted(time.Now().UTC().Format(time.RFC3339))
	case kind.Kind() == reflect.String && strings.HasSuffix(name, "url"):
		return quoted(known["url"])
	case kind.Kind() == reflect.String:
		return quoted(cmp.Or(known[name], fixture))
	case kind.Kind() == reflect.Struct:
		return object(known.required(kind))
	case isList(kind):
		return "[" + known.plausible(kind.Elem(), name) + "]"
	case kind.Kind() == reflect.Bool:
		return "true"
	case reflect.Zero(kind).CanInt(), reflect.Zero(kind).CanUint():
		return "1"
	}
	return "{}"
}

func isList(kind reflect.Type) bool {
	return kind.Kind() == reflect.Slice && kind.Elem().Kind() != reflect.Uint8
}

func (known texts) required(kind reflect.Type) map[string]string {
	values := map[string]string{}
	for _, m := range membersOf(kind) {
		if m.required {
			values[m.name] = known.plausible(m.kind, m.name)
		}
	}
	// What goes with a type of resource is an address.
	if values["type"] == `"email"` && values["name"] != "" {
		values["name"] = `"fresh@example.org"`
	}
	return values
}

func object(values map[string]string) string {
	var members []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		members = append(members, quoted(name)+":"+values[name])
	}
	return "{" + strings.Join(members, ",") + "}"
}

// fieldsIn lists at, and every place below it. A type that holds itself is entered once.
func (known texts) fieldsIn(kind reflect.Type, name string, at field, entered []reflect.Type) (below []field) {
	inside := func(path string, wrap func(string) string) field {
		return field{path: at.path + path, secret: at.secret, around: func(value string) string { return at.around(wrap(value)) }}
	}
	switch {
	case kind.Kind() == reflect.Pointer:
		return known.fieldsIn(kind.Elem(), name, at, entered)
	case kind == reflect.TypeFor[time.Time]():
		at.suited = hostileTimes
	case kind.Kind() == reflect.Struct && !slices.Contains(entered, kind):
		below = known.fieldsOf(kind, known.required(kind), inside("", func(value string) string { return value }), entered)
	case isList(kind):
		at.suited = []string{repeated(known.plausible(kind.Elem(), name), 2), repeated(known.plausible(kind.Elem(), name), longList)}
		below = known.fieldsIn(kind.Elem(), name, inside("[0]", func(value string) string { return "[" + value + "]" }), entered)
	case kind.Kind() == reflect.Map:
		key := inside(".KEY", func(value string) string { return "{" + value + ":" + known.plausible(kind.Elem(), name) + "}" })
		key.suited = hostileTexts
		below = append(known.fieldsIn(kind.Elem(), name, inside(".k", func(value string) string { return `{"k":` + value + "}" }), entered), key)
	case reflect.Zero(kind).CanInt(), reflect.Zero(kind).CanUint(), reflect.Zero(kind).CanFloat():
		at.suited = hostileNumbers
	case kind.Kind() == reflect.String, kind.Kind() == reflect.Slice:
		at.suited = hostileTexts
	}
	return append(below, at)
}

// fieldsOf lists the places in a struct whose other members are those of base.
func (known texts) fieldsOf(kind reflect.Type, base map[string]string, at field, entered []reflect.Type) (fields []field) {
	for _, m := range membersOf(kind) {
		fields = append(fields, known.fieldsIn(m.kind, m.name, field{path: at.path + "." + m.name, secret: at.secret || m.secret, around: func(value string) string {
			values := maps.Clone(base)
			values[m.name] = value
			return at.around(object(values))
		}}, append(slices.Clone(entered), kind))...)
	}
	return fields
}

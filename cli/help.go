package cli

import (
	"cmp"
	"reflect"
	"strings"

	"accountserver/api"
)

func firstSentence(text string) string {
	sentence, _, _ := strings.Cut(text, ". ")
	return strings.TrimSuffix(sentence, ".")
}

func describeAccess(d api.Descriptor) string {
	text := "It calls " + d.Path + ", which "
	switch permission := string(d.Access.Permission); {
	case d.Access.AnyCaller:
		return text + "any known caller may do."
	case d.Access.Owner:
		return text + "needs the permission " + permission + ", except on one's own account."
	default:
		return text + "needs the permission " + permission + "."
	}
}

func placeholder(t reflect.Type) string {
	switch shapeOf(t) {
	case shapeBool:
		// pflag shows no value for this name.
		return "bool"
	case shapeInteger:
		return "N"
	case shapeTime:
		return "TIME"
	case shapeList:
		if isObject(t.Elem()) {
			return "OBJECT"
		}
		return "LIST"
	case shapeMap:
		return "KEY=VALUE"
	case shapeObject:
		return "OBJECT"
	case shapeJSON:
		return "JSON"
	}
	return "TEXT"
}

// describe is the help of a flag.
func (c *callCommand) describe(p *param) string {
	// pflag would take a word in backquotes for the placeholder.
	text := strings.ReplaceAll(p.doc, "`", "")
	if p.name == "limit" && isPaged(c.call) {
		return "How many to list. All of them by default."
	}
	if values := choices(p.typ); len(values) > 0 {
		text += " One of " + strings.Join(values, ", ") + "."
	}
	l, named := lookupOf(c.call, p.name)
	switch placeholder := p.Type(); {
	case p.isLine() && p.required, p.isUsual():
		text += " Without this flag it is asked for, or read from standard input."
	case p.isLines():
		text += " One a line; - is standard input."
	case p.fromFile() && shapeOf(p.typ) != shapeText && shapeOf(p.typ) != shapeBytes:
		text += " As JSON; - is standard input."
	case p.fromFile():
		text += " - is standard input."
	case placeholder == "OBJECT":
		var names []string
		for _, f := range fieldsOf(elementOf(p.typ)) {
			names = append(names, f.name)
		}
		text += " NAME=VALUE,NAME=VALUE (" + strings.Join(names, ", ") + "), JSON or @FILE."
	case p.bytes:
		text += " Or as 500M, 1.5G."
	case p.isSeconds():
		text += " Or as 8h, 90d."
	case p.name == "usernames" && p.repeats():
		text += " @FILE reads one a line."
	case isResourceID(p.name):
		text += " Or its name, or TYPE:NAME."
	case named:
		text += " Or its " + strings.ReplaceAll(strings.Join(l.by, " or "), "_", " ") + "."
	case placeholder == "TIME":
		text += " As 2030-01-31, RFC 3339, +30d or -2h."
	case shapeOf(p.typ) == shapeMap && p.typ.Elem().Kind() == reflect.Pointer:
		text += " KEY- is null."
	}
	if p.repeats() {
		text += " May be repeated."
	}
	return text
}

func elementOf(t reflect.Type) reflect.Type {
	if shapeOf(t) == shapeList {
		return pointee(t.Elem())
	}
	return t
}

// examples are the better ones of the everyday calls, by path.
var examples = map[string]string{
	"user/search":     "  accountctl user search --pattern 'mi*' --status active",
	"user/update":     "  accountctl user update mira --lang de --attributes plan=gold --expires-at +365d",
	"resource/create": "  accountctl resource create mira type=email,name=mira@example.org,quota_limit=1G",
	"resource/move":   "  accountctl resource move mira@example.org --shard 2",
	"audit/search":    "  accountctl audit search --username mira --since -24h",
}

// samples are the values of examples, by the name of the field.
var samples = map[string]string{
	"username": "mira", "email": "mira@example.org", "addr": "info@example.org", "resource_id": "mira@example.org",
	"shard": "2", "permission": "user.read",
}

// example gives all that the call needs, or else its first flag.
func (c *callCommand) example() string {
	words := []string{"  accountctl", strings.ReplaceAll(dashed(c.call.Path), "/", " ")}
	for _, p := range c.positionals {
		words = append(words, sample(p.field))
	}
	for i, p := range c.params {
		switch wanted := p.required && !p.isLine() || i == 0 && !p.required && len(c.positionals) == 0; {
		case !wanted || p.positional:
		case p.fromFile():
			words = append(words, "--"+p.flag(), "FILE")
		case shapeOf(p.typ) == shapeBool:
			words = append(words, "--"+p.flag())
		default:
			words = append(words, "--"+p.flag(), sample(p.field))
		}
	}
	return cmp.Or(examples[c.call.Path], strings.Join(words, " "))
}

func sample(f field) string {
	if values := choices(f.typ); len(values) > 0 {
		return values[0]
	}
	switch t := elementOf(f.typ); shapeOf(t) {
	case shapeText:
		return cmp.Or(samples[f.name], strings.ToUpper(f.name))
	case shapeBool:
		return "true"
	case shapeInteger:
		return "10"
	case shapeTime:
		return "2030-01-31"
	case shapeMap:
		return "KEY=" + sample(field{name: "value", typ: pointee(t.Elem())})
	}
	return "@FILE"
}

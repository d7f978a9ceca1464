package cli

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"accountserver/api"
)

// item is an object: as the file declares it, or as the server lists it.
type item struct {
	kind   *kind
	values *node
	// line is where the file has it, and lines where it has each field.
	line  int
	lines map[string]int
	// parts is nil unless the file gives that list.
	parts []*item
}

func (it *item) text(name string) string { return plain(it.values.member(name)) }

func (it *item) lineOf(name string) int { return cmp.Or(it.lines[name], it.line) }

// name tells the item from the others of its kind.
func (it *item) name() string {
	words := []string{it.text(it.kind.key[0])}
	for _, name := range it.kind.key[1:] {
		// A project or a group implies its tenant, which the file may leave out.
		implied := name == "tenant" && it.text("project")+it.text("over_group") != ""
		if it.text(name) != "" && !implied {
			words = append(words, name+"="+it.text(name))
		}
	}
	return strings.Join(words, " ")
}

func (it *item) String() string { return it.kind.noun + " " + it.name() }

// identity tells a listed object from one that was deleted, or will be made, under the same name.
func (it *item) identity() string {
	return it.kind.section + ":" + cmp.Or(it.text("id"), it.text("client_id"), it.name()+" "+it.text("created_at"))
}

// reference is a field's mention of another object.
type reference struct {
	field string
	kind  *kind
	name  string
}

// String is that of the item which it names.
func (r reference) String() string { return r.kind.noun + " " + r.name }

func (it *item) references() (all []reference) {
	for _, m := range it.values.members {
		values, _ := valuesAt(m, nil)
		for _, value := range values {
			if target := kindOf(referringFields[m.name]); target != nil && value.text != "" {
				all = append(all, reference{m.name, target, value.text})
			} else if at := strings.LastIndex(value.text, "@"); m.name == "addr" && at >= 0 {
				all = append(all, reference{m.name, kindOf("mail_domains"), value.text[at+1:]})
			}
		}
	}
	return all
}

// request has the item's key as the call d spells it, the fields that d requires,
// and those named that it has.
func (it *item) request(d api.Descriptor, names ...string) object {
	request := object{}
	for i, f := range fieldsOf(d.Request) {
		value := it.values.member(f.name)
		if i == 0 && len(it.kind.key) == 1 {
			value = it.values.member(it.kind.key[0])
		} else if !f.required && !slices.Contains(names, f.name) && !slices.Contains(it.kind.key, f.name) {
			continue
		}
		if value != nil {
			request[f.name] = jsontext.Value(value.appendJSON(nil))
		}
	}
	return request
}

// spell gives a value in a form that is the same for equal values: "" for any
// zero value, and a list without regard to its order.
func spell(n *node) string {
	switch {
	case n == nil || n.kind == 'f' || n.kind == '0' && n.text == "0":
		return ""
	case n.isList():
		var texts []string
		for _, m := range n.members {
			texts = append(texts, m.text)
		}
		slices.Sort(texts)
		return strings.Join(slices.Compact(texts), ", ")
	}
	return n.text
}

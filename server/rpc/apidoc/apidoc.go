// Package apidoc writes the reference in API.md, and the OpenAPI document, from the declarations of the calls.
package apidoc

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"accountserver/api"
)

// marker is the line of API.md that ends the part written by hand.
const marker = "<!-- The rest is written by `make generate` from package api. Do not edit it. -->"

// Update replaces what follows the marker in page with the reference of calls.
// It fails if a call lacks its summary, or a field its description.
func Update(page string, calls []api.Descriptor) (string, error) {
	top, _, found := strings.Cut(page, marker)
	if !found {
		return "", fmt.Errorf("the page lacks the line %s", marker)
	}
	w := writer{names: map[reflect.Type]string{}}
	w.index(calls)
	w.printf("\n## Calls\n")
	for _, call := range calls {
		w.call(call)
	}
	w.sharedTypes()
	return top + marker + "\n" + w.text.String(), errors.Join(w.faults...)
}

type writer struct {
	text strings.Builder
	// names holds the heading of each type that a table links to, and linked the
	// same types in the order of meeting them.
	names  map[reflect.Type]string
	linked []reflect.Type
	faults []error
}

func (w *writer) printf(format string, args ...any) { fmt.Fprintf(&w.text, format, args...) }

func (w *writer) index(calls []api.Descriptor) {
	var topics []string
	links := map[string][]string{}
	for _, call := range calls {
		topic, _, _ := strings.Cut(call.Path, "/")
		if links[topic] == nil {
			topics = append(topics, topic)
		}
		links[topic] = append(links[topic], link(strings.TrimPrefix(call.Path, topic+"/"), call.Path))
	}
	w.printf("\n## Index\n\n| Topic | Calls |\n|---|---|\n")
	for _, topic := range topics {
		w.printf("| `%s` | %s |\n", topic, strings.Join(links[topic], ", "))
	}
}

func (w *writer) call(call api.Descriptor) {
	if strings.TrimSpace(call.Summary) == "" {
		w.faults = append(w.faults, fmt.Errorf("the call %s has no summary", call.Path))
	}
	w.printf("\n### %s\n\n%s\n\n%s\n", call.Path, escape(call.Summary), strings.Join(append(traits(call), admitted(call)), " "))
	w.body("Request", call.Request, call.Loose)
	w.body("Reply", call.Reply, false)
}

func (w *writer) body(title string, t reflect.Type, loose bool) {
	switch {
	case !isObject(t):
		w.printf("\n%s: %s.\n", title, w.typeName(t))
	case len(fieldsOf(t)) == 0:
		w.printf("\n%s: `{}`.\n", title)
	default:
		w.table(title+" field", t, loose)
	}
}

func (w *writer) table(title string, t reflect.Type, loose bool) {
	w.printf("\n| %s | Type | Required | Description |\n|---|---|---|---|\n", title)
	for _, f := range fieldsOf(t) {
		if f.description == "" {
			w.faults = append(w.faults, fmt.Errorf("the field %s of %s has no jsonschema tag to describe it", f.name, t))
		}
		kind, required := w.typeName(f.typ), ""
		if f.nullable {
			kind += " or null"
		}
		if f.required && !loose {
			required = "yes"
		}
		w.printf("| `%s` | %s | %s | %s |\n", f.name, kind, required, escape(f.description))
	}
}

func (w *writer) sharedTypes() {
	// Naming a type's fields links further types, so the list grows meanwhile.
	for i := 0; i < len(w.linked); i++ {
		for _, f := range fieldsOf(w.linked[i]) {
			w.typeName(f.typ)
		}
	}
	slices.SortFunc(w.linked, func(a, b reflect.Type) int { return strings.Compare(w.names[a], w.names[b]) })
	w.printf("\n## Types\n")
	for _, t := range w.linked {
		w.printf("\n### %s\n", w.names[t])
		w.table("Field", t, false)
	}
}

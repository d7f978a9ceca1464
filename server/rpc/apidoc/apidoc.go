// Package apidoc writes the reference of the API, and the OpenAPI document, from the declarations of the calls.
package apidoc

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"reflect"
	"slices"
	"strings"

	"accountserver/api"
)

const (
	// IndexPage holds the rules that all calls share, and below marker the index.
	IndexPage = "API.md"
	// Folder holds the pages that are wholly generated, and nothing else.
	Folder = "docs/api"

	marker    = "<!-- The rest is written by `make generate` from package api. Do not edit it. -->"
	generated = "<!-- This page is written by `make generate` from package api. Do not edit it. -->"
	typesPage = "types.md"
	// noTopic stands for the topic of a call whose path has no slash.
	noTopic = "other"
)

// Pages returns the text of each page of the reference, by its path from the module's root.
// index is the present text of IndexPage, of which the part above the marker is kept.
// It fails if a call lacks its summary, or a field its description.
func Pages(index string, calls []api.Descriptor) (map[string]string, error) {
	top, _, found := strings.Cut(index, marker)
	if !found {
		return nil, fmt.Errorf("%s lacks the line %s", IndexPage, marker)
	}
	topics := map[string][]api.Descriptor{}
	for _, call := range calls {
		topics[topicOf(call)] = append(topics[topicOf(call)], call)
	}
	w := writer{names: map[reflect.Type]string{}}
	pages := map[string]string{}
	index = top + marker + "\n\n## Index\n\n| Topic | Calls |\n|---|---|\n"
	for _, topic := range slices.Sorted(maps.Keys(topics)) {
		page := path.Join(Folder, topic+".md")
		index += fmt.Sprintf("| [%s](%s) | %s |\n", topic, page, callLinks(page, topics[topic]))
		w.printf("# API: %s\n\n%s\n\n[%s](../../%[3]s) has the rules that all calls share.\n\n", topic, generated, IndexPage)
		w.printf("Calls: %s.\n", callLinks("", topics[topic]))
		for _, call := range topics[topic] {
			w.call(call)
		}
		pages[page] = w.finishPage()
	}
	if _, taken := pages[path.Join(Folder, typesPage)]; taken {
		return nil, fmt.Errorf("a topic's page would replace %s", typesPage)
	}
	w.sharedTypes()
	pages[IndexPage], pages[path.Join(Folder, typesPage)] = index, w.finishPage()
	return pages, errors.Join(w.faults...)
}

func topicOf(call api.Descriptor) string {
	if topic, _, found := strings.Cut(call.Path, "/"); found {
		return topic
	}
	return noTopic
}

func callLinks(page string, calls []api.Descriptor) string {
	var links []string
	for _, call := range calls {
		links = append(links, link(strings.TrimPrefix(call.Path, topicOf(call)+"/"), page, call.Path))
	}
	return strings.Join(links, ", ")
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

// finishPage returns what was written since the last page.
func (w *writer) finishPage() string {
	defer w.text.Reset()
	return w.text.String()
}

func (w *writer) call(call api.Descriptor) {
	if strings.TrimSpace(call.Summary) == "" {
		w.faults = append(w.faults, fmt.Errorf("the call %s has no summary", call.Path))
	}
	w.printf("\n## %s\n\n%s\n\n%s\n", call.Path, escape(call.Summary), strings.Join(append(traits(call), admitted(call)), " "))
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
	w.printf("# API: types\n\n%s\n\nThese are the objects inside the requests and replies of [the calls](../../%s#index).\n", generated, IndexPage)
	for _, t := range w.linked {
		w.printf("\n## %s\n", w.names[t])
		w.table("Field", t, false)
	}
}

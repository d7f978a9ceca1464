package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"accountserver/internal/textfile"
	"accountserver/internal/yamlfile"
	"accountserver/validators"
)

const (
	maxManifestBytes = 8 << 20
	// maxManifestItems counts members too, which aliases can multiply.
	maxManifestItems = 200_000
)

// manifest is a file for apply.
type manifest struct {
	path string
	// name is the one that the file gives itself, if any.
	name   string
	items  []*item
	count  int
	faults []yamlfile.Fault
}

func (m *manifest) report(f yamlfile.Fault) { m.faults = append(m.faults, f) }

func (m *manifest) fault(line int, key, format string, args ...any) {
	m.report(yamlfile.Fault{Line: line, Key: key, Message: fmt.Sprintf(format, args...)})
}

// err lists the faults in the order of their lines, or is nil.
func (m *manifest) err() error {
	if len(m.faults) == 0 {
		return nil
	}
	slices.SortStableFunc(m.faults, func(a, b yamlfile.Fault) int { return a.Line - b.Line })
	lines := []string{"nothing was changed, because of these faults:"}
	for _, f := range slices.Compact(m.faults) {
		at := m.path
		if f.Line > 0 {
			at += ":" + strconv.Itoa(f.Line)
		}
		if f.Key != "" {
			at += ": " + f.Key
		}
		lines = append(lines, clean(at+": "+f.Message))
	}
	return errors.New(strings.Join(lines, "\n"))
}

func parseManifest(path string, data []byte) *manifest {
	m := &manifest{path: path}
	if len(data) > maxManifestBytes {
		m.fault(0, "", "is larger than %d MiB", maxManifestBytes>>20)
		return m
	}
	text, err := textfile.Decode(data)
	if bad, ok := errors.AsType[*textfile.EncodingError](err); ok {
		m.fault(bad.Line, "", "%s", bad.Reason)
	} else if err != nil {
		m.fault(0, "", "%v", err)
	} else if top, ok := yamlfile.Document(text, m.report); ok {
		m.readTop(top)
	}
	slices.SortStableFunc(m.items, func(a, b *item) int { return slices.Index(kinds, a.kind) - slices.Index(kinds, b.kind) })
	return m
}

func (m *manifest) readTop(top *yaml.Node) {
	// An empty file is more often a failed download than a wish to prune everything.
	if top == nil {
		m.fault(0, "", `is empty; to declare nothing, write "groups: []"`)
		return
	}
	if top.Kind != yaml.MappingNode {
		m.fault(top.Line, "", "must have sections such as %s", strings.Join(sections(), ", "))
		return
	}
	for _, e := range yamlfile.Entries(top, m.report) {
		switch k := kindOf(e.Name); {
		case k != nil:
			m.items = append(m.items, m.readItems(k, e.Value, nil)...)
		case e.Name == "name":
			var err error
			if m.name, err = validators.Label(e.Value.Value); err != nil {
				m.fault(e.Line, e.Name, "%v", err)
			}
		case e.Name == "users":
			m.fault(e.Line, e.Name, `apply makes no users; "accountctl import" does`)
		case !strings.HasPrefix(e.Name, "x-"):
			m.fault(e.Line, e.Name, "unknown section; the nearest known one is %q", yamlfile.Nearest(e.Name, append(sections(), "name")))
		}
	}
}

// elements takes a single value for a list of one.
func elements(n *yaml.Node) []*yaml.Node {
	switch {
	case yamlfile.IsNull(n):
		return nil
	case n.Kind == yaml.SequenceNode:
		return n.Content
	}
	return []*yaml.Node{n}
}

// readItems never returns nil. parent is the item that they are parts of, if any.
func (m *manifest) readItems(k *kind, list *yaml.Node, parent *item) []*item {
	items, firstLines := []*item{}, map[string]int{}
	if list.Kind == yaml.MappingNode {
		m.fault(list.Line, k.section, `must be a list: start each %s with "- "`, k.noun)
		return items
	}
	for _, n := range elements(list) {
		if m.count++; m.count > maxManifestItems {
			m.fault(0, "", "declares more than %d objects and members", maxManifestItems)
			break
		}
		faults := len(m.faults)
		it := m.readItem(k, n, parent)
		if first, repeated := firstLines[it.name()]; repeated && len(m.faults) == faults {
			m.fault(it.line, k.section, "%s is declared twice; the first is on line %d", it, first)
		}
		firstLines[it.name()], items = it.line, append(items, it)
	}
	return items
}

func (m *manifest) readItem(k *kind, n *yaml.Node, parent *item) *item {
	it := &item{kind: k, values: &node{kind: '{'}, line: n.Line, lines: map[string]int{}}
	if parent != nil {
		it.values.members = []*node{{name: k.parent, kind: '"', text: parent.name()}}
	}
	fields := k.fields()
	var entries []yamlfile.Entry
	switch n = yamlfile.Resolve(n); n.Kind {
	case yaml.MappingNode:
		entries = yamlfile.Entries(n, m.report)
	default:
		if !m.checkOneElement(fields[0].name, n) {
			return it
		}
		// A bare name stands for an object that has nothing else.
		entries = []yamlfile.Entry{{Name: fields[0].name, Line: it.line, Value: n}}
	}
	var parts *yaml.Node
	for _, e := range entries {
		it.lines[e.Name] = e.Line
		i := slices.IndexFunc(fields, func(f field) bool { return f.name == e.Name })
		switch isParts := k.parts != nil && e.Name == k.parts.section; {
		case i < 0 && !isParts:
			m.fault(e.Line, e.Name, "%s", k.explainUnknown(e.Name))
		case yamlfile.IsNull(e.Value):
			// A blank tenant would otherwise widen a grant, and blank members empty a group.
			m.fault(e.Line, e.Name, `has no value; give one, such as "" or [], or leave the key out`)
		case isParts:
			parts = e.Value
		default:
			if value := m.readValue(k, fields[i], e.Value); value != nil {
				value.name, it.values.members = e.Name, append(it.values.members, value)
			}
		}
	}
	m.checkRequired(it, fields)
	if parts != nil {
		it.parts = m.readItems(k.parts, parts, it)
	}
	return it
}

func (k *kind) explainUnknown(name string) string {
	if kindOf(name) != nil {
		return "is not a field of a " + k.noun + "; a section starts at the beginning of its line"
	}
	var names []string
	for _, f := range k.fields() {
		names = append(names, f.name)
	}
	if k.parts != nil {
		names = append(names, k.parts.section)
	}
	return fmt.Sprintf("unknown key; the nearest is %q, and a %s has %s", yamlfile.Nearest(name, names), k.noun, strings.Join(names, ", "))
}

func (m *manifest) checkRequired(it *item, fields []field) {
	subjects := 0
	for _, f := range fields {
		_, given := it.lines[f.name]
		if value := it.values.member(f.name); f.required && (!given || value != nil && value.isEmpty()) {
			m.fault(it.lineOf(f.name), f.name, "is required for a %s", it.kind.noun)
		}
		if given && (f.name == "username" || f.name == "group" || f.name == "principal") {
			subjects++
		}
	}
	if it.kind.needsSubject() && subjects != 1 {
		m.fault(it.line, "", "a %s needs exactly one of username, group and principal", it.kind.noun)
	}
}

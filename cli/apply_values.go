package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"accountserver/internal/yamlfile"
)

// readValue returns nil after a fault.
func (m *manifest) readValue(k *kind, f field, n *yaml.Node) *node {
	if shapeOf(f.typ) != shapeList {
		value, err := k.readScalar(f, n)
		if err != nil {
			m.fault(n.Line, f.name, "%v", err)
		}
		return value
	}
	list := &node{kind: '['}
	f.typ = elementOf(f.typ)
	for _, element := range elements(n) {
		if element = yamlfile.Resolve(element); !m.checkOneElement(f.name, element) {
			return nil
		}
		value := m.readValue(k, f, element)
		if value == nil {
			return nil
		}
		list.members = append(list.members, value)
	}
	return list
}

// checkOneElement reports a list that was typed without its brackets, and is then false.
func (m *manifest) checkOneElement(name string, element *yaml.Node) bool {
	several := strings.Contains(element.Value, ", ")
	if several {
		m.fault(element.Line, name, "holds a comma; write a list as [one, two]")
	}
	return !several
}

// readScalar goes by the text as written and the type wanted, not by YAML's
// guess: the group 2026 and the tenant no are names.
func (k *kind) readScalar(f field, n *yaml.Node) (*node, error) {
	if n.Kind != yaml.ScalarNode || yamlfile.IsNull(n) {
		return nil, errors.New("must be a single value")
	}
	if err := yamlfile.CheckScalar(n); err != nil {
		return nil, err
	}
	switch text := strings.TrimSpace(n.Value); shapeOf(f.typ) {
	case shapeBool:
		value, ok := yamlfile.Bool(text)
		if !ok {
			return nil, errors.New("must be true or false")
		}
		return nodeOf(value)
	case shapeInteger:
		value, err := parseInteger(f, strings.ReplaceAll(text, "_", ""))
		if err != nil {
			return nil, err
		}
		if value < 0 {
			return nil, errors.New("must not be negative")
		}
		return nodeOf(value)
	default:
		if values := choices(f.typ); len(values) > 0 {
			i := slices.IndexFunc(values, func(value string) bool { return strings.EqualFold(value, text) })
			if i < 0 {
				return nil, errors.New("must be one of " + strings.Join(values, ", "))
			}
			return nodeOf(values[i])
		}
		canonical, err := k.canonicalText(f.name, n.Value)
		if err != nil {
			return nil, fmt.Errorf("%q %w", text, err)
		}
		return nodeOf(canonical)
	}
}

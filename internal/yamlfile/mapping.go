package yamlfile

import (
	"fmt"

	"gopkg.in/yaml.v3"
)

// Entry is one key of a mapping.
type Entry struct {
	Name  string
	Line  int
	Value *yaml.Node
}

// Entries lists a mapping's keys with its merges ("<<") resolved: its own keys
// win, then those of earlier merges.
func Entries(mapping *yaml.Node, report func(Fault)) []Entry {
	var list []Entry
	taken := map[string]bool{}
	visited := map[*yaml.Node]bool{} // a mapping may merge itself
	var add func(n *yaml.Node)
	add = func(n *yaml.Node) {
		if visited[n] {
			return
		}
		visited[n] = true
		var merges []*yaml.Node
		firstLine := map[string]int{}
		for i := 0; i+1 < len(n.Content); i += 2 {
			key, value, line := Resolve(n.Content[i]), Resolve(n.Content[i+1]), n.Content[i].Line
			switch first, repeated := firstLine[key.Value]; {
			case key.Kind != yaml.ScalarNode:
				report(Fault{Line: line, Message: "a key must be a plain name"})
			case key.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
				merges = append(merges, value.Content...)
			case key.Tag == "!!merge":
				merges = append(merges, value)
			case repeated:
				report(Fault{line, key.Value, fmt.Sprintf("given twice; the first is on line %d", first)})
			default:
				firstLine[key.Value] = line
				if !taken[key.Value] {
					taken[key.Value] = true
					list = append(list, Entry{key.Value, line, value})
				}
			}
		}
		for _, merge := range merges {
			if source := Resolve(merge); source.Kind == yaml.MappingNode {
				add(source)
			} else {
				report(Fault{Line: merge.Line, Message: `"<<" can only merge a section of keys`})
			}
		}
	}
	if mapping != nil {
		add(mapping)
	}
	return list
}

// Resolve returns the node that an alias stands for, or else n.
func Resolve(n *yaml.Node) *yaml.Node {
	if n != nil && n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// IsNull reports whether there is no value.
func IsNull(n *yaml.Node) bool {
	return n == nil || n.Kind == yaml.ScalarNode && n.Tag == "!!null"
}

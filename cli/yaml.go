package cli

import (
	"fmt"
	"regexp"
	"strings"

	"gopkg.in/yaml.v3"

	"accountserver/internal/yamlfile"
)

// oldScalar matches the text that a reader of YAML 1.1 takes for a boolean or a number.
var oldScalar = regexp.MustCompile(`^(?i:y|n|yes|no|on|off|[-+]?[0-9][0-9_]*(:[0-5]?[0-9])+(\.[0-9_]*)?)$`)

func yamlText(text string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
	// Only double quotes allow the escapes that formatYAML writes. They also keep apply
	// from taking a typographic quotation mark for a slip.
	if oldScalar.MatchString(text) || cleanLines(text) != text || yamlfile.CheckScalar(n) != nil {
		n.Style = yaml.DoubleQuotedStyle
	}
	return n
}

func (n *node) toYAML() *yaml.Node {
	switch n.kind {
	case '"':
		return yamlText(n.text)
	case 'n':
		return &yaml.Node{Kind: yaml.ScalarNode, Value: "null"}
	case '{', '[':
		whole := &yaml.Node{Kind: yaml.SequenceNode}
		if n.isObject() {
			whole.Kind = yaml.MappingNode
		}
		for _, m := range n.members {
			if n.isObject() {
				whole.Content = append(whole.Content, yamlText(m.name))
			}
			whole.Content = append(whole.Content, m.toYAML())
		}
		return whole
	}
	return &yaml.Node{Kind: yaml.ScalarNode, Value: n.text}
}

// formatYAML gives text that is safe for a terminal.
func formatYAML(document *yaml.Node) (string, error) {
	var out strings.Builder
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(document); err != nil {
		return "", err
	}
	err := encoder.Close()
	return escape(out.String(), "\n\t", func(r rune) string { return fmt.Sprintf(`\u%04x`, r) }), err
}

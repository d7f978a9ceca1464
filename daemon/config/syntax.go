package config

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"
)

// document returns the top node of the file's only document, or nil if it is
// empty. ok is false after a syntax error, past which nothing can be read.
func (w *walker) document(text string) (top *yaml.Node, ok bool) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var doc yaml.Node
		switch err := decoder.Decode(&doc); {
		case errors.Is(err, io.EOF):
			return top, true
		case err != nil:
			line, message := explainSyntax(err, text)
			w.fault(position{line: line}, "not valid YAML: %s", message)
			return nil, false
		case len(doc.Content) == 0 || isNull(doc.Content[0]):
		case top != nil:
			w.fault(position{line: doc.Line}, `a second YAML document starts here; remove the "---"`)
		default:
			top = doc.Content[0]
		}
	}
}

var (
	syntaxLine    = regexp.MustCompile(`^line (\d+): (.*)`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

// explainSyntax supplies the line and the fix where the YAML parser leaves them out.
func explainSyntax(err error, text string) (line int, message string) {
	message = strings.TrimPrefix(err.Error(), "yaml: ")
	lineAt := func(offset int) int { return 1 + strings.Count(text[:max(offset, 0)], "\n") }

	if m := unknownAnchor.FindStringSubmatch(message); m != nil {
		// The "anchor" may be an unquoted password, so it is not repeated.
		return lineAt(strings.Index(text, "*"+m[1])), "no such anchor; quote a value that starts with *"
	}
	if strings.HasPrefix(message, "control characters") {
		isStray := func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }
		return lineAt(strings.IndexFunc(text, isStray)), message
	}
	line = 1
	if m := syntaxLine.FindStringSubmatch(message); m != nil {
		line, _ = strconv.Atoi(m[1]) // digits, by the expression
		message = m[2]
	}
	if tab := strings.Index("\n"+text, "\n\t"); tab >= 0 {
		message += "; line " + strconv.Itoa(lineAt(tab)) + " is indented with a tab: use spaces"
	}
	if space := strings.IndexRune(text, '\u00a0'); space >= 0 {
		message += "; line " + strconv.Itoa(lineAt(space)) + " has a no-break space: use a plain one"
	}
	return line, message
}

// entry is one key of a mapping.
type entry struct {
	name  string
	line  int
	value *yaml.Node
}

// entries lists a mapping's keys with its merges ("<<") resolved: its own keys
// win, then those of earlier merges.
func (w *walker) entries(mapping *yaml.Node, at position) []entry {
	var list []entry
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
			key, value, line := resolve(n.Content[i]), resolve(n.Content[i+1]), n.Content[i].Line
			switch first, repeated := firstLine[key.Value]; {
			case key.Kind != yaml.ScalarNode:
				w.fault(at.onLine(line), "a key must be a plain name")
			case key.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
				merges = append(merges, value.Content...)
			case key.Tag == "!!merge":
				merges = append(merges, value)
			case repeated:
				w.fault(at.child(key.Value, line), "given twice; the first is on line %d", first)
			default:
				firstLine[key.Value] = line
				if !taken[key.Value] {
					taken[key.Value] = true
					list = append(list, entry{key.Value, line, value})
				}
			}
		}
		for _, merge := range merges {
			if source := resolve(merge); source.Kind == yaml.MappingNode {
				add(source)
			} else {
				w.fault(at.onLine(merge.Line), `"<<" can only merge a section of keys`)
			}
		}
	}
	if mapping != nil {
		add(mapping)
	}
	return list
}

func resolve(n *yaml.Node) *yaml.Node {
	if n != nil && n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool {
	return n == nil || n.Kind == yaml.ScalarNode && n.Tag == "!!null"
}

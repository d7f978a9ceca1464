// Package yamlfile reads YAML that people write, and says on which line it is wrong.
package yamlfile

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"gopkg.in/yaml.v3"
)

// Fault is something that is wrong on a line. Key is set if it concerns one key of a mapping.
type Fault struct {
	Line         int
	Key, Message string
}

// Document returns the top node of the text's only document, or nil if it is
// empty. ok is false after a syntax error, past which nothing can be read.
func Document(text string, report func(Fault)) (top *yaml.Node, ok bool) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var doc yaml.Node
		switch err := decoder.Decode(&doc); {
		case errors.Is(err, io.EOF):
			return top, true
		case err != nil:
			line, message := explainSyntax(err, text)
			report(Fault{Line: line, Message: "not valid YAML: " + message})
			return nil, false
		case len(doc.Content) == 0 || IsNull(doc.Content[0]):
		case top != nil:
			report(Fault{Line: doc.Line, Message: `a second YAML document starts here; remove the "---"`})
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
	if fence := strings.Index("\n"+text, "\n```"); fence >= 0 {
		message += "; line " + strconv.Itoa(lineAt(fence)) + " is a Markdown fence: remove it"
	}
	if space := strings.IndexRune(text, '\u00a0'); space >= 0 {
		message += "; line " + strconv.Itoa(lineAt(space)) + " has a no-break space: use a plain one"
	}
	return line, message
}

// CheckScalar refuses a value that YAML reads otherwise than its writer meant.
func CheckScalar(n *yaml.Node) error {
	if !strings.HasPrefix(n.Tag, "!!") || n.Tag == "!!binary" {
		return errors.New("YAML tags are not supported; quote a value that starts with an exclamation mark")
	}
	if n.Style == 0 && strings.IndexAny(n.Value, "“”„‘’") == 0 {
		return errors.New(`starts with a typographic quotation mark; use a straight one (")`)
	}
	return nil
}

// Bool reads true, yes or on, and false, no or off, in any letter case.
func Bool(text string) (value, ok bool) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on":
		return true, true
	case "false", "no", "off":
		return false, true
	}
	return false, false
}

package scimmodel

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	parser "github.com/scim2/filter-parser/v2"
)

// The limits of a filter, and of a path.
const (
	MaxFilterBytes = 4096
	MaxFilterTerms = 50
)

const quoted = `"(?:[^"\\]|\\.)*"`

var (
	// stringOrTrailingTerm matches whole strings too, so that nothing inside one is taken for a term.
	stringOrTrailingTerm = regexp.MustCompile(quoted + `|\]\.\w+ +\w\w +(?:` + quoted + `|\w+)`)
	escape               = regexp.MustCompile(`\\(?:u[0-9a-fA-F]{4}|.)`)
	plainEquality        = regexp.MustCompile(`^(?:(\w+)\[)?(\w+) eq "([^"\\]*)"(\])?$`)
	unquotedValue        = regexp.MustCompile(`^(?i)(externalId|userName|displayName) eq ([^\s"\\()]+)$`)
)

// standardise rewrites what clients send and the parser refuses: Entra's
// emails[type eq "work"].value eq "x", a name without quotes, and \u with small letters.
func standardise(text string) string {
	text = strings.TrimSpace(text)
	if match := unquotedValue.FindStringSubmatch(text); match != nil && match[2] != "null" {
		return match[1] + ` eq "` + match[2] + `"`
	}
	text = escape.ReplaceAllStringFunc(text, func(s string) string { return s[:2] + strings.ToUpper(s[2:]) })
	return stringOrTrailingTerm.ReplaceAllStringFunc(text, func(s string) string {
		if term, isTerm := strings.CutPrefix(s, "]."); isTerm {
			return " and " + term + "]"
		}
		return s
	})
}

// ParseFilter returns nil, which matches everything, for an empty text.
func (t *ResourceType) ParseFilter(text string) (*Filter, error) {
	if len(text) > MaxFilterBytes {
		return nil, Errorf(InvalidFilter, "a filter may be at most %d bytes long", MaxFilterBytes)
	}
	if text = standardise(text); text == "" {
		return nil, nil
	}
	expression, err := parse(text)
	if err != nil {
		return nil, Errorf(InvalidFilter, `the filter is malformed: one that works is displayName eq "Mira"`)
	}
	return (&compiler{resourceType: t}).compile(expression, nil)
}

// parse spares the library the two forms that nearly every request has, name eq "x" and
// list[name eq "x"], since it takes longer over one than the rest of the request does.
func parse(text string) (parser.Expression, error) {
	match := plainEquality.FindStringSubmatch(text)
	if match == nil || (match[1] == "") != (match[4] == "") {
		return parser.ParseFilterNumber([]byte(text))
	}
	term := &parser.AttributeExpression{AttributePath: parser.AttributePath{AttributeName: match[2]}, Operator: parser.EQ, CompareValue: match[3]}
	if match[1] == "" {
		return term, nil
	}
	return &parser.ValuePath{AttributePath: parser.AttributePath{AttributeName: match[1]}, ValueFilter: term}, nil
}

// compiler checks the parser's tree against a schema.
type compiler struct {
	resourceType *ResourceType
	terms        int
}

// compile takes, as list, the attribute between whose brackets the expression stands, or nil.
func (c *compiler) compile(expression parser.Expression, list *Attribute) (f *Filter, err error) {
	switch e := expression.(type) {
	case *parser.LogicalExpression:
		f = &Filter{operator: string(e.Operator)}
		if f.left, err = c.compile(e.Left, list); err == nil {
			f.right, err = c.compile(e.Right, list)
		}
	case *parser.NotExpression:
		f = &Filter{operator: not}
		f.left, err = c.compile(e.Expression, list)
	case *parser.ValuePath:
		f = &Filter{operator: anyItem, attribute: c.resourceType.find(e.AttributePath.String())}
		if f.attribute == nil || !f.attribute.MultiValued {
			return nil, Errorf(InvalidFilter, "%.100s is not a multi-valued attribute", e.AttributePath)
		}
		f.left, err = c.compile(e.ValueFilter, f.attribute)
	case *parser.AttributeExpression:
		return c.compileTerm(e, list)
	default:
		return nil, Errorf(InvalidFilter, "the filter is malformed")
	}
	return f, err
}

func (c *compiler) compileTerm(e *parser.AttributeExpression, list *Attribute) (*Filter, error) {
	if c.terms++; c.terms > MaxFilterTerms {
		return nil, Errorf(InvalidFilter, "a filter may have at most %d comparisons", MaxFilterTerms)
	}
	a := c.resourceType.find(e.AttributePath.String())
	if list != nil {
		a = list.Child(e.AttributePath.String())
	}
	if a != nil && a.Child("value") != nil {
		a = a.Child("value")
	}
	if a == nil || a.WriteOnly {
		return nil, Errorf(InvalidFilter, "%.100s is not an attribute that a filter can use", e.AttributePath)
	}
	f := &Filter{operator: string(e.Operator), attribute: a}
	switch {
	case f.operator == present, e.CompareValue == nil && f.operator == notEqual:
		f.operator = present
	case e.CompareValue == nil && f.operator == equal:
		f = &Filter{operator: not, left: &Filter{operator: present, attribute: a}}
	default:
		if err := f.setValue(e); err != nil {
			return nil, err
		}
	}
	if list == nil && a.inList() && f.operator == not {
		f.left = &Filter{operator: anyItem, attribute: a.parent, left: f.left}
	} else if list == nil && a.inList() {
		f = &Filter{operator: anyItem, attribute: a.parent, left: f}
	}
	return f, nil
}

func (f *Filter) setValue(e *parser.AttributeExpression) error {
	// The parser leaves the escapes of a string as they are.
	fits := e.CompareValue != nil && json.Unmarshal(fmt.Appendf(nil, `"%v"`, e.CompareValue), &f.value) == nil
	switch f.attribute.Type {
	case Complex:
		fits = false
	case Boolean:
		f.value = strings.ToLower(f.value)
		fits = (f.value == "true" || f.value == "false") && (f.operator == equal || f.operator == notEqual)
	case DateTime:
		var err error
		f.time, err = time.Parse(time.RFC3339, f.value)
		fits = err == nil && f.operator != contains && f.operator != startsWith && f.operator != endsWith
	}
	if !fits {
		return Errorf(InvalidFilter, "%s, of the type %s, cannot be compared by %s with that value", f.attribute.Key, f.attribute.Type, f.operator)
	}
	return nil
}

// path is where a PATCH operation applies.
type path struct {
	attribute *Attribute
	// where chooses items of a multi-valued attribute, and sub a part of each. Either may be nil.
	where *Filter
	sub   *Attribute
	// filtered is the text up to the closing bracket, if there is one.
	filtered string
}

func (t *ResourceType) parsePath(text string) (p path, err error) {
	if p.attribute = t.find(text); p.attribute != nil {
		if p.attribute.inList() {
			p.attribute, p.sub = p.attribute.parent, p.attribute
		}
		return p, nil
	}
	end := strings.LastIndexByte(text, ']') + 1
	if end == 0 || len(text) > MaxFilterBytes {
		return p, Errorf(InvalidPath, "%.100q is not an attribute of a %s: see /Schemas", text, t.Schema.Name)
	}
	p.filtered = text[:end]
	f, err := t.ParseFilter(p.filtered)
	if err != nil || f.operator != anyItem {
		return p, Errorf(InvalidPath, `the path %.100q is not a multi-valued attribute with a filter, such as emails[type eq "work"]`, text)
	}
	p.attribute, p.where = f.attribute, f.left
	if rest := strings.TrimSpace(text[end:]); rest != "" {
		if p.sub = p.attribute.Child(strings.TrimPrefix(rest, ".")); p.sub == nil {
			return p, Errorf(InvalidPath, "%.100q is not a part of %s", rest, p.attribute.Name)
		}
	}
	return p, nil
}

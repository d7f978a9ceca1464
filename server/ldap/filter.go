package ldap

import (
	"strings"
	"unicode/utf8"

	goldap "github.com/go-ldap/ldap/v3"
)

// filter is a search filter whose values have been folded.
type filter struct {
	kind     filterKind
	children []*filter
	// attribute is nil only in an extensible match, which then tests all that fit its rule.
	attribute *attribute
	rule      *rule
	value     string
	// initial, parts and final are those of a substring match.
	initial, final string
	parts          []string
	// inDN has an extensible match test the parts of the entry's DN too.
	inDN bool
}

// filterKind is the number of a filter's tag.
type filterKind byte

const (
	filterAnd filterKind = iota
	filterOr
	filterNot
	filterEqual
	filterSubstrings
	filterAtLeast
	filterAtMost
	filterPresent
	filterApproximate
	filterExtensible
	// filterUndefined stands for a test that cannot be made, as of an unknown attribute.
	filterUndefined
)

var undefinedFilter = &filter{kind: filterUndefined}

var filterTooLarge = refusal(goldap.LDAPResultAdminLimitExceeded, "a filter may have %d levels and %d items at most", maxFilterDepth, maxFilterItems)

// filterDecoder counts a filter's items as it reads them.
type filterDecoder struct {
	schema   *schema
	items    int
	tooLarge bool
}

func (f *filterDecoder) count() {
	f.items++
	f.tooLarge = f.tooLarge || f.items > maxFilterItems
}

func (f *filterDecoder) decode(from *decoder, depth int) *filter {
	tag, d := from.next()
	f.count()
	if f.tooLarge = f.tooLarge || depth > maxFilterDepth; f.tooLarge {
		return undefinedFilter
	}
	if tag == contextual|byte(filterPresent) {
		if a := f.testable(string(d.data)); a != nil {
			return &filter{kind: filterPresent, attribute: a}
		}
		return undefinedFilter
	}
	switch kind := filterKind(tag ^ (contextual | constructed)); kind {
	case filterAnd, filterOr, filterNot:
		list := &filter{kind: kind}
		for d.more() && !f.tooLarge {
			list.children = append(list.children, f.decode(&d, depth+1))
		}
		if kind != filterNot || len(list.children) == 1 || f.tooLarge {
			return list
		}
	case filterEqual, filterApproximate:
		return assertion(filterEqual, f.testable(d.text(tagString)), d.text(tagString))
	case filterAtLeast, filterAtMost:
		return assertion(kind, f.testable(d.text(tagString)), d.text(tagString))
	case filterSubstrings:
		return f.substrings(f.testable(d.text(tagString)), d.element(tagSequence))
	case filterExtensible:
		return f.extensible(d)
	}
	from.fail()
	return undefinedFilter
}

// testable returns nil for an attribute that no filter may test.
func (f *filterDecoder) testable(name string) *attribute {
	if a := f.schema.find(name); a != attrPassword {
		return a
	}
	return nil
}

func assertion(kind filterKind, a *attribute, value string) *filter {
	if a == nil || a.rule.fold == nil || kind != filterEqual && a.rule.order == nil {
		return undefinedFilter
	}
	folded, valid := a.rule.fold(value)
	if !valid {
		return undefinedFilter
	}
	return &filter{kind: kind, attribute: a, rule: a.rule, value: folded}
}

func (f *filterDecoder) substrings(a *attribute, parts decoder) *filter {
	made, valid := &filter{kind: filterSubstrings, attribute: a}, a != nil && a.rule.foldPart != nil
	if !parts.more() {
		parts.fail()
	}
	for first := true; parts.more() && !f.tooLarge; first = false {
		f.count()
		tag, contents := parts.next()
		var part string
		if valid = valid && len(contents.data) > 0 && utf8.Valid(contents.data); valid {
			part = a.rule.foldPart(string(contents.data))
		}
		switch {
		case tag == contextual && first:
			made.initial = strings.TrimLeft(part, " ")
		case tag == contextual|1:
			made.parts = append(made.parts, part)
		case tag == contextual|2 && !parts.more():
			made.final = strings.TrimRight(part, " ")
		default:
			parts.fail()
		}
	}
	if !valid {
		return undefinedFilter
	}
	made.rule = a.rule
	return made
}

func (f *filterDecoder) extensible(d decoder) *filter {
	ruleName, name, value := d.optionalText(contextual|1), d.optionalText(contextual|2), d.text(contextual|3)
	made := &filter{kind: filterExtensible, attribute: f.testable(name), rule: namedRules[strings.ToLower(ruleName)]}
	made.inDN = d.at(contextual|4) && d.boolean(contextual|4)
	if a := made.attribute; a != nil && (ruleName == "" || made.rule != nil && made.rule.equality == a.rule.equality) {
		if made.rule = a.rule; !made.inDN {
			return assertion(filterEqual, a, value)
		}
	}
	if made.rule == nil || made.rule.fold == nil || name != "" && (made.attribute == nil || made.attribute.rule.syntax != made.rule.syntax) {
		return undefinedFilter
	}
	var valid bool
	if made.value, valid = made.rule.fold(value); !valid {
		return undefinedFilter
	}
	return made
}

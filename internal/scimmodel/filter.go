package scimmodel

import (
	"slices"
	"strings"
	"time"
)

// The operators of a Filter, beside gt, ge, lt and le.
const (
	and        = "and"
	or         = "or"
	not        = "not"
	present    = "pr"
	equal      = "eq"
	notEqual   = "ne"
	contains   = "co"
	startsWith = "sw"
	endsWith   = "ew"
	// anyItem holds if an item of a multi-valued attribute matches the left side.
	anyItem = "[]"
)

// Filter is a condition on a resource. nil matches everything.
type Filter struct {
	operator    string
	left, right *Filter
	attribute   *Attribute
	value       string
	time        time.Time
}

// Matches reports whether the resource meets the condition. Two values of an attribute
// that is not case-exact are equal if canonical gives the same for both.
func (f *Filter) Matches(r Resource, canonical func(string) string) bool {
	return f == nil || f.matches(r, nil, canonical)
}

func (f *Filter) matches(r Resource, item Item, canonical func(string) string) bool {
	switch f.operator {
	case and:
		return f.left.matches(r, item, canonical) && f.right.matches(r, item, canonical)
	case or:
		return f.left.matches(r, item, canonical) || f.right.matches(r, item, canonical)
	case not:
		return !f.left.matches(r, item, canonical)
	case anyItem:
		return slices.ContainsFunc(r.Lists[f.attribute.Key], func(item Item) bool { return f.left.matches(r, item, canonical) })
	}
	switch a := f.attribute; {
	case a.inList():
		return f.compare(item[a.Name], canonical)
	case a.Type == Complex:
		return r.has(a)
	default:
		return f.compare(r.Values[a.Key], canonical)
	}
}

func (r Resource) has(a *Attribute) bool {
	return r.Values[a.Key] != "" || len(r.Lists[a.Key]) > 0 || slices.ContainsFunc(a.Sub, r.has)
}

func (f *Filter) compare(have string, canonical func(string) string) bool {
	if have == "" || f.operator == present {
		return have != "" || f.operator == notEqual
	}
	want := f.value
	switch {
	case f.attribute.CaseExact, f.attribute.Type == DateTime:
	case f.operator == equal, f.operator == notEqual:
		have, want = canonical(have), canonical(want)
	default:
		have, want = strings.ToLower(have), strings.ToLower(want)
	}
	order := strings.Compare(have, want)
	if f.attribute.Type == DateTime {
		// The server wrote it, so it parses.
		at, _ := time.Parse(time.RFC3339, have)
		order = at.Compare(f.time)
	}
	switch f.operator {
	case contains:
		return strings.Contains(have, want)
	case startsWith:
		return strings.HasPrefix(have, want)
	case endsWith:
		return strings.HasSuffix(have, want)
	case equal:
		return order == 0
	case notEqual:
		return order != 0
	case "gt":
		return order > 0
	case "ge":
		return order >= 0
	case "lt":
		return order < 0
	}
	return order <= 0
}

// Equality is a comparison by eq. Key is that of an attribute or a sub-attribute.
type Equality struct{ Key, Value string }

// LookUps returns equalities on the indexed attributes, of which every match meets at
// least one. It returns nil if there are none such, and every resource must be examined.
func (f *Filter) LookUps(indexed ...string) []Equality {
	if f == nil {
		return nil
	}
	switch f.operator {
	case equal:
		if slices.Contains(indexed, f.attribute.Key) {
			return []Equality{{f.attribute.Key, f.value}}
		}
	case anyItem:
		return f.left.LookUps(indexed...)
	case and:
		if left := f.left.LookUps(indexed...); left != nil {
			return left
		}
		return f.right.LookUps(indexed...)
	case or:
		if left, right := f.left.LookUps(indexed...), f.right.LookUps(indexed...); left != nil && right != nil {
			return append(left, right...)
		}
	}
	return nil
}

// Uses reports whether the filter looks at a multi-valued attribute.
func (f *Filter) Uses(key string) bool {
	return f != nil && (f.attribute != nil && f.attribute.Key == key || f.left.Uses(key) || f.right.Uses(key))
}

// ItemsNamed returns the values of the only items of a multi-valued attribute that can
// change the filter's result. It returns false if any item could.
func (f *Filter) ItemsNamed(key string) (values []string, only bool) {
	switch {
	case f == nil:
		return nil, true
	case f.operator == anyItem && f.attribute.Key == key:
		return f.left.alternatives()
	}
	left, leftOnly := f.left.ItemsNamed(key)
	right, rightOnly := f.right.ItemsNamed(key)
	return append(left, right...), leftOnly && rightOnly
}

// alternatives takes the filter between brackets, if it is value eq "a" or value eq "b".
func (f *Filter) alternatives() (values []string, only bool) {
	if f.operator != or {
		return []string{f.value}, f.operator == equal && f.attribute.Name == "value"
	}
	left, leftOnly := f.left.alternatives()
	right, rightOnly := f.right.alternatives()
	return append(left, right...), leftOnly && rightOnly
}

// describe fills in an item so that it matches, and reports whether the filter says how.
func (f *Filter) describe(item Item) bool {
	switch {
	case f == nil:
		return true
	case f.operator == equal:
		item[f.attribute.Name] = f.value
		return true
	}
	return f.operator == and && f.left.describe(item) && f.right.describe(item)
}

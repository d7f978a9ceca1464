package ldap

import (
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
)

// truth has LDAP's three values, in the order in which AND takes the least.
type truth int

const (
	isFalse truth = iota
	isUndefined
	isTrue
)

func truthOf(holds bool) truth {
	if holds {
		return isTrue
	}
	return isFalse
}

// matcher tests filters on entries. It belongs to one operation.
type matcher struct {
	schema  *schema
	scratch []string
}

func (m *matcher) values(e entry, a *attribute) []string {
	m.scratch = valuesOf(e, a, m.scratch)
	return m.scratch
}

func (m *matcher) test(f *filter, e entry) truth {
	switch f.kind {
	case filterAnd:
		all := isTrue
		for i := 0; i < len(f.children) && all != isFalse; i++ {
			all = min(all, m.test(f.children[i], e))
		}
		return all
	case filterOr:
		some := isFalse
		for i := 0; i < len(f.children) && some != isTrue; i++ {
			some = max(some, m.test(f.children[i], e))
		}
		return some
	case filterNot:
		return isTrue - m.test(f.children[0], e)
	case filterUndefined:
		return isUndefined
	}
	if e.hides(f.attribute) {
		// Otherwise (!(memberOf=banned)) would admit everyone.
		return isUndefined
	}
	if user, isUser := e.(*userEntry); isUser && f.attribute == attrMemberOf && f.kind != filterPresent && user.inWithheldGroup(f) {
		return isUndefined
	}
	switch f.kind {
	case filterPresent:
		return truthOf(len(m.values(e, f.attribute)) > 0)
	case filterExtensible:
		return truthOf(m.testExtensible(f, e))
	}
	return truthOf(slices.ContainsFunc(m.values(e, f.attribute), f.matches))
}

func (m *matcher) testExtensible(f *filter, e entry) bool {
	applies := func(a *attribute) bool {
		return a != nil && (a == f.attribute || f.attribute == nil && a.rule.syntax == f.rule.syntax)
	}
	for _, a := range e.attributes() {
		if applies(a) && slices.ContainsFunc(m.values(e, a), f.matches) {
			return true
		}
	}
	if !f.inDN {
		return false
	}
	dn, err := goldap.ParseDN(e.dn())
	return err == nil && slices.ContainsFunc(dn.RDNs, func(rdn *goldap.RelativeDN) bool {
		return slices.ContainsFunc(rdn.Attributes, func(part *goldap.AttributeTypeAndValue) bool {
			return applies(m.schema.find(part.Type)) && f.matches(part.Value)
		})
	})
}

// matches tests one value.
func (f *filter) matches(value string) bool {
	if f.kind == filterSubstrings {
		return f.matchesParts(strings.TrimSpace(f.rule.foldPart(value)))
	}
	if value == f.value && f.kind != filterAtLeast && f.kind != filterAtMost {
		return true
	}
	folded, valid := f.rule.fold(value)
	switch {
	case !valid:
		return false
	case f.kind == filterAtLeast:
		return f.rule.order(folded, f.value) >= 0
	case f.kind == filterAtMost:
		return f.rule.order(folded, f.value) <= 0
	}
	return folded == f.value
}

func (f *filter) matchesParts(value string) bool {
	rest, found := strings.CutPrefix(value, f.initial)
	for i := 0; i < len(f.parts) && found; i++ {
		_, rest, found = strings.Cut(rest, f.parts[i])
	}
	return found && strings.HasSuffix(rest, f.final)
}

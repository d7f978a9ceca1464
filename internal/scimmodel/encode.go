package scimmodel

import (
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// Selection is the attributes that a client wants in a reply. The zero value is all of them.
type Selection struct {
	// only, unless nil, lists all that is wanted.
	only, except []*Attribute
}

// Select takes the parameters attributes and excludedAttributes. A name that is unknown selects nothing.
func (t *ResourceType) Select(attributes, excluded []string) Selection {
	known := func(paths []string) (found []*Attribute) {
		for _, path := range paths {
			if a := t.find(path); a != nil && !slices.Contains(found, a) {
				found = append(found, a)
			}
		}
		return found
	}
	s := Selection{except: known(excluded)}
	if len(attributes) > 0 {
		s.only = append(known(attributes), t.byKey[ID])
	}
	return s
}

// Wants reports whether the selection has the attribute with this Key, or a part of it.
func (t *ResourceType) Wants(s Selection, key string) bool {
	return t.byKey[key] != nil && s.wants(t.byKey[key])
}

func (s Selection) wants(a *Attribute) bool {
	if a.Key == ID {
		return true
	}
	related := func(wanted *Attribute) bool { return a.within(wanted) || wanted.within(a) }
	return !a.WriteOnly && !slices.ContainsFunc(s.except, a.within) && (s.only == nil || slices.ContainsFunc(s.only, related))
}

// Encode returns the selected attributes of a resource in JSON. It leaves out those with no
// value, but for a list that is present and empty.
func (t *ResourceType) Encode(r Resource, s Selection) jsontext.Value {
	schemas := appendString([]byte(`{"schemas":[`), t.Schema.URN)
	for _, extension := range t.Extensions() {
		if r.has(extension) && s.wants(extension) {
			schemas = appendString(append(schemas, ','), extension.URN)
		}
	}
	return append(s.appendMembers(append(schemas, ']'), t.Schema, r, nil), '}')
}

// appendMembers takes the values from item if parent is multi-valued, and else from r.
func (s Selection) appendMembers(out []byte, parent *Attribute, r Resource, item Item) []byte {
	for _, a := range parent.Sub {
		value := r.Values[a.Key]
		if parent.MultiValued {
			value = item[a.Name]
		}
		items, listed := r.Lists[a.Key]
		if !s.wants(a) || value == "" && !listed && !r.has(a) {
			continue
		}
		out = append(appendString(separate(out), a.jsonName()), ':')
		switch {
		case a.MultiValued:
			out = append(out, '[')
			for _, item := range items {
				out = append(s.appendMembers(append(separate(out), '{'), a, r, item), '}')
			}
			out = append(out, ']')
		case a.Type == Complex:
			out = append(s.appendMembers(append(out, '{'), a, r, nil), '}')
		case a.Type == Boolean && value == "true":
			out = append(out, "true"...)
		case a.Type == Boolean:
			out = append(out, "false"...)
		default:
			out = appendString(out, value)
		}
	}
	return out
}

func separate(out []byte) []byte {
	if last := out[len(out)-1]; last == '{' || last == '[' {
		return out
	}
	return append(out, ',')
}

func appendString(out []byte, text string) []byte {
	// Its only error is for bytes that are not UTF-8, which it has then replaced.
	out, _ = jsontext.AppendQuote(out, text)
	return out
}

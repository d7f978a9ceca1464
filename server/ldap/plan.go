package ldap

import (
	"slices"
	"strings"

	"accountserver/api"
)

// plan says which entries of one kind can match a filter: all of them, or those
// that the keys find. The zero plan finds none. It may find too many, since the
// filter is tested on each, but never too few.
type plan struct {
	all  bool
	keys []api.DirectoryKey
}

var everything = plan{all: true}

func (p plan) empty() bool { return !p.all && len(p.keys) == 0 }

// cost is roughly how many entries the plan reads.
func (p plan) cost() (cost int) {
	if p.all {
		return 1 << 30
	}
	for _, key := range p.keys {
		switch key.Index {
		case api.DirectoryByPrefix:
			cost += 1 << max(4, 18-3*len(key.Value))
		case api.DirectoryByGroup, api.DirectoryByGID:
			cost += 1 << 10
		default:
			cost++
		}
	}
	return cost
}

func by(index api.DirectoryIndex, values ...string) (p plan) {
	for _, value := range values {
		if key := (api.DirectoryKey{Index: index, Value: value}); storable(value) && !slices.Contains(p.keys, key) {
			p.keys = append(p.keys, key)
		}
	}
	return p
}

func (p plan) or(other plan) plan {
	if p.all || other.all {
		return everything
	}
	return plan{keys: append(p.keys, other.keys...)}
}

// source is a kind of entry that comes from the store.
type source int

const (
	fromUsers source = iota
	fromGroups
	fromPrivateGroups
)

func (t *tree) plan(from source, f *filter) (p plan) {
	switch f.kind {
	case filterAnd:
		p = everything
		for _, child := range f.children {
			if other := t.plan(from, child); other.cost() < p.cost() {
				p = other
			}
		}
		return p
	case filterOr:
		for _, child := range f.children {
			p = p.or(t.plan(from, child))
		}
		return p
	case filterNot, filterExtensible:
		return everything
	}
	attributes := [...][]*attribute{fromUsers: t.schema.ofUsers, fromGroups: groupAttributes, fromPrivateGroups: privateGroupAttributes}[from]
	switch {
	case !slices.Contains(attributes, f.attribute):
		return plan{}
	case f.kind == filterEqual:
		return t.planEqual(from, f.attribute, f.value)
	case f.kind == filterSubstrings && from == fromUsers && (f.attribute == attrUID || f.attribute == attrCN) && f.initial != "" && isPlain(f.initial):
		return by(api.DirectoryByPrefix, f.initial)
	}
	return everything
}

func (t *tree) planEqual(from source, a *attribute, value string) plan {
	// nameIn finds the entry that value names, if it is a DN of this kind.
	nameIn := func(kind placeKind) string {
		if at, _ := t.locate(value); at.kind == kind {
			return at.name
		}
		return ""
	}
	switch a {
	case attrObjectClass:
		if !slices.Contains([...][]string{fromUsers: userClasses, fromGroups: groupClasses, fromPrivateGroups: privateGroupClasses}[from], value) {
			return plan{}
		}
	case attrUID, attrCN:
		return planName(from, value)
	case attrEntryDN:
		if from == fromUsers {
			return planName(from, nameIn(atUser))
		}
		return planName(from, nameIn(atGroup))
	case attrUUID:
		if from == fromPrivateGroups {
			value = twinID(value)
		}
		// An imported id may be in upper case.
		return by(api.DirectoryByID, value, strings.ToUpper(value))
	case attrUIDNumber:
		return by(api.DirectoryByNumber, value)
	case attrGIDNumber:
		if from == fromUsers {
			return by(api.DirectoryByNumber, value).or(by(api.DirectoryByGID, value))
		}
		return by(api.DirectoryByNumber, value)
	case attrMail, attrEmail, attrLocalMail:
		return by(api.DirectoryByAddress, value)
	case attrMemberOf:
		return by(api.DirectoryByGroup, nameIn(atGroup))
	case attrMember:
		return by(api.DirectoryByMember, nameIn(atUser))
	case attrMemberUID:
		return by(api.DirectoryByMember, value)
	}
	return everything
}

func planName(from source, name string) plan {
	if from == fromPrivateGroups {
		return by(api.DirectoryByName, name, strings.TrimPrefix(name, api.PrivateGroupPrefix))
	}
	return by(api.DirectoryByName, name)
}

// membersTested returns the users whose membership a filter tests, or true if it
// needs all of a group's members.
func (t *tree) membersTested(f *filter) (names []string, all bool) {
	for _, child := range f.children {
		more, all := t.membersTested(child)
		if all {
			return nil, true
		}
		names = append(names, more...)
	}
	switch {
	case f.attribute != attrMember && f.attribute != attrMemberUID:
		return names, f.kind == filterExtensible && f.attribute == nil
	case f.kind != filterEqual:
		return nil, true
	}
	for _, key := range t.planEqual(fromGroups, f.attribute, f.value).keys {
		names = append(names, key.Value)
	}
	return names, false
}

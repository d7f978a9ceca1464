package ldap

import (
	"fmt"
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
)

const subschemaDN = "cn=Subschema"

// tree is the names of the entries, and those entries that never change.
type tree struct {
	schema *schema
	// base is the base DN as the operator wrote it, and baseRDNs its parts as they are compared.
	base     string
	baseRDNs []string
	// people, groups and services are the DNs of the three units.
	people, groups, services string
	fixed                    map[placeKind]*fixedEntry
}

// place is what a DN names. The entry need not exist.
type place struct {
	kind placeKind
	// name is that of a user, group or principal, in the form in which it is stored.
	name string
	// under is, for atNothing, the nearest entry above it that is sure to exist.
	under placeKind
}

type placeKind int

const (
	atNothing placeKind = iota
	atRoot
	atSchema
	atBase
	atPeople
	atGroups
	atServices
	atUser
	atGroup
	atService
)

func newTree(baseDN string, attributes map[string]string) (*tree, error) {
	parsed, err := goldap.ParseDN(baseDN)
	if err != nil || len(parsed.RDNs) == 0 {
		return nil, fmt.Errorf("%q is not a distinguished name", baseDN)
	}
	t := &tree{base: parsed.String(), baseRDNs: foldRDNs(parsed)}
	t.people, t.groups, t.services = "ou=people,"+t.base, "ou=groups,"+t.base, "ou=services,"+t.base
	if t.schema, err = newSchema(attributes); err != nil {
		return nil, err
	}
	t.fixed = t.fixedEntries(parsed.RDNs[0])
	return t, nil
}

func (t *tree) userDN(name string) string    { return "uid=" + escapeRDN(name) + "," + t.people }
func (t *tree) groupDN(name string) string   { return "cn=" + escapeRDN(name) + "," + t.groups }
func (t *tree) serviceDN(name string) string { return "cn=" + escapeRDN(name) + "," + t.services }

// escapeRDN spares the usual names the work of the library.
func escapeRDN(value string) string {
	if isPlain(value) {
		return value
	}
	return goldap.EscapeDN(value)
}

// isPlain reports whether text has only a-z, 0-9, dots, dashes and underscores,
// which no rule of matching changes and no DN escapes.
func isPlain(text string) bool {
	for i := range len(text) {
		if c := text[i]; (c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '.' && c != '-' && c != '_' {
			return false
		}
	}
	return true
}

// foldRDNs returns a DN's parts in the form in which they are compared.
func foldRDNs(dn *goldap.DN) []string {
	folded := make([]string, len(dn.RDNs))
	for i, rdn := range dn.RDNs {
		parts := make([]string, len(rdn.Attributes))
		for j, part := range rdn.Attributes {
			name := strings.ToLower(part.Type)
			if known := builtInByName[name]; known != nil {
				name = known.name
			}
			parts[j] = name + "=" + escapeRDN(foldName(part.Value))
		}
		slices.Sort(parts)
		folded[i] = strings.Join(parts, "+")
	}
	return folded
}

func foldDN(dn string) (string, bool) {
	parsed, err := goldap.ParseDN(dn)
	if err != nil {
		return "", false
	}
	return strings.Join(foldRDNs(parsed), ","), true
}

// locate reports false if dn is not a DN.
func (t *tree) locate(dn string) (place, bool) {
	switch dn {
	case t.base:
		return place{kind: atBase}, true
	case t.people:
		return place{kind: atPeople}, true
	case t.groups:
		return place{kind: atGroups}, true
	}
	parsed, err := goldap.ParseDN(dn)
	if err != nil {
		return place{}, false
	}
	rdns := foldRDNs(parsed)
	depth := len(rdns) - len(t.baseRDNs)
	switch {
	case len(rdns) == 0:
		return place{kind: atRoot}, true
	case len(rdns) == 1 && rdns[0] == "cn=subschema":
		return place{kind: atSchema}, true
	case depth < 0 || !slices.Equal(rdns[depth:], t.baseRDNs):
		return place{}, true
	case depth == 0:
		return place{kind: atBase}, true
	}
	unit, known := units[rdns[depth-1]]
	switch first := parsed.RDNs[0].Attributes; {
	case !known:
		return place{under: atBase}, true
	case depth == 1:
		return place{kind: unit.kind}, true
	case depth == 2 && len(first) == 1 && strings.HasPrefix(rdns[0], unit.naming) && storable(foldName(first[0].Value)):
		return place{kind: unit.child, name: foldName(first[0].Value)}, true
	}
	return place{under: unit.kind}, true
}

var units = map[string]struct {
	kind, child placeKind
	naming      string
}{
	"ou=people":   {atPeople, atUser, "uid="},
	"ou=groups":   {atGroups, atGroup, "cn="},
	"ou=services": {atServices, atService, "cn="},
}

func (c *conn) noSuchObject(at place) result {
	r, parent := refusal(goldap.LDAPResultNoSuchObject, "no such entry"), at.under
	for _, unit := range units {
		if unit.child == at.kind {
			parent = unit.kind
		}
	}
	if above := c.tree.fixed[parent]; above != nil {
		r.matched = above.name
	}
	return r
}

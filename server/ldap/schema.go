package ldap

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"
)

// attribute is a type of attribute.
type attribute struct {
	oid, name, alias string
	rule             *rule
	flags            attributeFlags
}

type attributeFlags int

const (
	multiple attributeFlags = 0
	single   attributeFlags = 1 << iota
	// operational ones are returned by name or for +, but not for *.
	operational
	// ofServer marks the operational attributes of the root DSE.
	ofServer
)

var (
	builtIn       []*attribute
	builtInByName = map[string]*attribute{}
)

// define takes a name, and perhaps a second one after a space.
func define(oid, names string, r *rule, flags attributeFlags) *attribute {
	name, alias, _ := strings.Cut(names, " ")
	a := &attribute{oid: oid, name: name, alias: alias, rule: r, flags: flags}
	builtIn = append(builtIn, a)
	for _, key := range []string{oid, name, cmp.Or(alias, name)} {
		builtInByName[strings.ToLower(key)] = a
	}
	return a
}

// schema is the built-in attributes with those that the operator has listed.
type schema struct {
	// byName has each attribute under its names, in lower case, and its OID.
	byName map[string]*attribute
	listed []*attribute
	// sources has the user's attribute behind each listed one.
	sources map[*attribute]string
	// ofUsers is the attributes that a user's entry can have.
	ofUsers []*attribute
}

var attributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]{0,63}$`)

// CheckAttributes returns why Options.Attributes cannot be used, if it cannot.
func CheckAttributes(attributes map[string]string) error {
	_, err := newSchema(attributes)
	return err
}

func newSchema(listed map[string]string) (*schema, error) {
	s := &schema{byName: maps.Clone(builtInByName), sources: map[*attribute]string{}}
	for _, name := range slices.Sorted(maps.Keys(listed)) {
		a := &attribute{oid: oidFor(name), name: name, rule: textRule, flags: single}
		known := s.byName[strings.ToLower(name)]
		switch {
		case !attributeName.MatchString(name) || strings.EqualFold(name, "dn"):
			return nil, fmt.Errorf("%q is not the name of an LDAP attribute: it takes a letter, then letters, digits and dashes", name)
		case slices.Contains(spareAttributes, known) && s.sources[known] == "":
			a = known
		case known != nil:
			return nil, fmt.Errorf("%s is an attribute that the server sets itself, or is listed twice", name)
		}
		s.sources[a] = listed[name]
		s.listed = append(s.listed, a)
		for _, key := range []string{a.oid, a.name, cmp.Or(a.alias, a.name)} {
			s.byName[strings.ToLower(key)] = a
		}
	}
	s.ofUsers = slices.Concat(userAttributes, s.listed)
	return s, nil
}

// oidFor makes an OID of a name, in the arc that X.667 gives to UUIDs.
func oidFor(name string) string {
	id := uuid.NewSHA1(uuid.NameSpaceOID, []byte(strings.ToLower(name)))
	return "2.25." + new(big.Int).SetBytes(id[:]).String()
}

// find returns nil for an unknown attribute, and for one with an option other than
// binary, since no value here has a language or the like.
func (s *schema) find(description string) *attribute {
	if a := s.byName[description]; a != nil {
		return a
	}
	return s.byName[strings.TrimSuffix(strings.ToLower(description), ";binary")]
}

// selection is the attributes that a search asks for.
type selection struct {
	user, operational bool
	named             []*attribute
}

func (s *schema) decodeSelection(names decoder) (chosen selection) {
	chosen.user = !names.more()
	for names.more() {
		switch name := names.text(tagString); name {
		case "*":
			chosen.user = true
		case "+":
			chosen.operational = true
		default:
			if a := s.find(name); a != nil && !slices.Contains(chosen.named, a) {
				chosen.named = append(chosen.named, a)
			}
		}
	}
	return chosen
}

func (s selection) has(a *attribute) bool {
	// Clients differ in whether they expect memberOf for * or for +.
	isOperational := a.flags&operational != 0
	return s.user && !isOperational || s.operational && (isOperational || a == attrMemberOf) || slices.Contains(s.named, a)
}

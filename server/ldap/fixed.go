package ldap

import (
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
	"github.com/google/uuid"
)

type values map[*attribute][]string

// fixedEntry is one that holds nothing from the store.
type fixedEntry struct {
	name   string
	values values
}

func (f *fixedEntry) dn() string            { return f.name }
func (f *fixedEntry) hides(*attribute) bool { return false }

func (f *fixedEntry) attributes() []*attribute { return builtIn }

func (f *fixedEntry) appendValues(to []string, a *attribute) []string {
	return append(to, f.values[a]...)
}

func newFixedEntry(dn, class string, own values) *fixedEntry {
	own[attrObjectClass], own[attrStructuralClass] = append([]string{"top", class}, own[attrObjectClass]...), []string{class}
	own[attrUUID] = []string{uuid.NewSHA1(uuid.NameSpaceX500, []byte(strings.ToLower(dn))).String()}
	return &fixedEntry{dn, own}
}

func (t *tree) fixedEntries(top *goldap.RelativeDN) map[placeKind]*fixedEntry {
	unit := func(dn, name string) *fixedEntry {
		return newFixedEntry(dn, "organizationalUnit", values{attrOU: {name}, attrHasSubordinates: {"TRUE"}})
	}
	return map[placeKind]*fixedEntry{
		atRoot: {"", values{
			attrObjectClass: {"top"}, attrNamingContexts: {t.base}, attrVersions: {"3"}, attrVendor: {"accountserver"},
			attrControls:   {oidPaging, oidManageDsaIT},
			attrExtensions: {oidStartTLS, oidWhoAmI, oidPasswordModify},
			attrFeatures:   {oidAllOperational, oidAbsoluteFilters},

			attrHasSubordinates: {"TRUE"},
		}},
		atSchema:   {subschemaDN, t.schema.describe()},
		atBase:     t.baseEntry(top),
		atPeople:   unit(t.people, "people"),
		atGroups:   unit(t.groups, "groups"),
		atServices: unit(t.services, "services"),
	}
}

// baseEntry has the class that goes with the attribute which names it.
func (t *tree) baseEntry(top *goldap.RelativeDN) *fixedEntry {
	own := values{attrHasSubordinates: {"TRUE"}}
	class := "namedObject"
	for _, part := range slices.Backward(top.Attributes) {
		if a := builtInByName[strings.ToLower(part.Type)]; a != nil {
			own[a] = append(own[a], part.Value)
			if named := (map[*attribute]string{attrDC: "domain", attrO: "organization", attrOU: "organizationalUnit"})[a]; named != "" {
				class = named
			}
		}
	}
	if class == "namedObject" {
		own[attrObjectClass] = []string{"extensibleObject"}
	}
	return newFixedEntry(t.base, class, own)
}

func (t *tree) serviceEntry(name string) *fixedEntry {
	return newFixedEntry(t.serviceDN(name), "applicationProcess", values{attrCN: {name}})
}

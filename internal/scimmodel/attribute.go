// Package scimmodel is the data model of SCIM 2.0 (RFC 7643 and 7644): the schemas
// of users and groups, their JSON form, filters, and the edits that POST, PUT and
// PATCH stand for. It knows nothing of HTTP or of how a resource is stored.
package scimmodel

import (
	"fmt"
	"strings"
)

// Type is an attribute's data type.
type Type string

// The types in use.
const (
	String    Type = "string"
	Boolean   Type = "boolean"
	DateTime  Type = "dateTime"
	Reference Type = "reference"
	Complex   Type = "complex"
)

// Attribute describes one attribute or sub-attribute. A schema extension is
// modelled as a complex attribute that has a URN.
type Attribute struct {
	Name        string
	Type        Type
	Description string
	// Key names it in a Resource, such as "name.givenName" or "enterprise.department".
	Key string
	// URN is set on a schema, and is the name of an extension in JSON.
	URN string

	MultiValued, Required, CaseExact, Unique bool
	ReadOnly, WriteOnly                      bool
	// Common marks what every resource has, and no schema lists.
	Common bool

	Sub    []*Attribute
	parent *Attribute
}

// Child returns the sub-attribute with this name or URN in any letter case, or nil.
func (a *Attribute) Child(name string) *Attribute {
	for _, sub := range a.Sub {
		if strings.EqualFold(sub.jsonName(), name) {
			return sub
		}
	}
	return nil
}

func (a *Attribute) jsonName() string {
	if a.URN != "" {
		return a.URN
	}
	return a.Name
}

// inList reports whether the attribute is a part of each item of a multi-valued one.
func (a *Attribute) inList() bool { return a.parent != nil && a.parent.MultiValued }

// within reports whether the attribute is other, or a part of it.
func (a *Attribute) within(other *Attribute) bool {
	return a == other || a.parent != nil && a.parent.within(other)
}

// ResourceType is a kind of resource with its schema.
type ResourceType struct {
	// Endpoint is its path, such as "Users".
	Endpoint string
	// Schema has the top-level attributes as its Sub, and the extensions among them.
	Schema *Attribute
	byKey  map[string]*Attribute
	// byPath has every way to write an attribute's path, in lower case.
	byPath map[string]*Attribute
}

func newResourceType(endpoint string, schema *Attribute) *ResourceType {
	t := &ResourceType{Endpoint: endpoint, Schema: schema, byKey: map[string]*Attribute{}, byPath: map[string]*Attribute{}}
	t.index(schema, "", schema.URN, "")
	return t
}

// index also lets an extension's attributes go without their URN, as Entra writes them.
func (t *ResourceType) index(parent *Attribute, keyPrefix, urn, pathPrefix string) {
	for _, a := range parent.Sub {
		a.parent, a.Key, a.ReadOnly = parent, keyPrefix+a.Name, a.ReadOnly || parent.ReadOnly
		t.byKey[a.Key] = a
		if a.URN != "" {
			t.byPath[strings.ToLower(a.URN)] = a
			t.index(a, a.Key+".", a.URN, "")
			continue
		}
		path := pathPrefix + a.Name
		t.byPath[strings.ToLower(path)], t.byPath[strings.ToLower(urn+":"+path)] = a, a
		t.index(a, a.Key+".", urn, path+".")
	}
}

// find returns the attribute at a path that has no filter, or nil.
func (t *ResourceType) find(path string) *Attribute {
	return t.byPath[strings.ToLower(strings.TrimSpace(path))]
}

// Extensions returns the schemas that extend the type.
func (t *ResourceType) Extensions() (extensions []*Attribute) {
	for _, a := range t.Schema.Sub {
		if a.URN != "" {
			extensions = append(extensions, a)
		}
	}
	return extensions
}

// Writable returns the attributes that hold a client's value by themselves: the
// multi-valued ones, and the simple ones outside those.
func (t *ResourceType) Writable() []*Attribute { return t.Schema.writable() }

func (a *Attribute) writable() (found []*Attribute) {
	switch {
	case a.ReadOnly:
		return nil
	case a.MultiValued || a.Type != Complex:
		return []*Attribute{a}
	}
	for _, sub := range a.Sub {
		found = append(found, sub.writable()...)
	}
	return found
}

// Resource is the values of a user or a group, by each attribute's Key. All are
// text: a boolean is "true" or "false", and "" is no value.
type Resource struct {
	Values map[string]string
	// Lists has the multi-valued attributes.
	Lists map[string][]Item
}

// Item is one value of a multi-valued attribute, by the names of its sub-attributes.
type Item = map[string]string

// NewResource returns one with no values.
func NewResource() Resource {
	return Resource{Values: map[string]string{}, Lists: map[string][]Item{}}
}

// The values of scimType that an Error can have.
const (
	InvalidFilter = "invalidFilter"
	InvalidPath   = "invalidPath"
	InvalidSyntax = "invalidSyntax"
	InvalidValue  = "invalidValue"
	Mutability    = "mutability"
	NoTarget      = "noTarget"
	TooMany       = "tooMany"
)

// Error is a fault of a request. Its Detail quotes no value, since that may be a password.
type Error struct{ Type, Detail string }

func (e *Error) Error() string { return e.Detail }

// Errorf returns an *Error.
func Errorf(scimType, format string, args ...any) error {
	return &Error{scimType, fmt.Sprintf(format, args...)}
}

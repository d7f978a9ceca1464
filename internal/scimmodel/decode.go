package scimmodel

import (
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// The limits of one request.
const (
	MaxOperations = 2000
	MaxItems      = 100_000
	// maxEdits counts each attribute in an operation's value.
	maxEdits = 2 * MaxOperations
	// maxPathBytes bounds the work of parsing all paths of a request.
	maxPathBytes = 128 << 10
)

// decoder turns a request's body into edits.
type decoder struct {
	resourceType     *ResourceType
	edits            []Edit
	items, pathBytes int
}

func (d *decoder) path(text string) (path, error) {
	if d.pathBytes += len(text); d.pathBytes > maxPathBytes {
		return path{}, Errorf(TooMany, "the paths of a PATCH may have at most %d KiB together", maxPathBytes>>10)
	}
	return d.resourceType.parsePath(text)
}

// DecodeResource returns the edits that give an empty resource the values in the body
// of a POST or a PUT. It passes over attributes that are unknown or read-only.
func (t *ResourceType) DecodeResource(body []byte) ([]Edit, error) {
	object, err := Object(body)
	if err != nil {
		return nil, err
	}
	d := &decoder{resourceType: t}
	err = eachMember(object, func(name string, value jsontext.Value) error {
		if a := t.find(name); a != nil && !a.inList() {
			return d.take(Replace, path{attribute: a}, value)
		}
		return nil
	})
	return d.edits, err
}

// DecodePatch returns the edits in the body of a PATCH.
func (t *ResourceType) DecodePatch(body []byte) ([]Edit, error) {
	object, err := Object(body)
	if err != nil {
		return nil, err
	}
	d, count := &decoder{resourceType: t}, 0
	err = eachMember(object, func(name string, operations jsontext.Value) error {
		if !strings.EqualFold(name, "Operations") {
			return nil
		}
		return eachElement(operations, func(operation jsontext.Value) error {
			if count++; count > MaxOperations {
				return Errorf(TooMany, "a PATCH may have at most %d operations", MaxOperations)
			}
			return d.operation(operation)
		})
	})
	if err == nil && count == 0 {
		err = Errorf(InvalidSyntax, "a PATCH needs one or more Operations")
	}
	return d.edits, err
}

func (d *decoder) operation(text jsontext.Value) error {
	var operation struct {
		Op, Path string
		Value    jsontext.Value
	}
	err := json.Unmarshal(text, &operation, json.MatchCaseInsensitiveNames(true))
	op := strings.ToLower(operation.Op)
	switch {
	case err != nil || op != Add && op != Replace && op != Remove:
		return Errorf(InvalidSyntax, "each operation needs an op of add, replace or remove, and its path must be a string")
	case op != Remove && len(operation.Value) == 0:
		return Errorf(InvalidValue, "the operation %s needs a value", op)
	case operation.Path == "" && op == Remove:
		return Errorf(NoTarget, "the operation remove needs a path")
	case operation.Path == "":
		return d.withoutPath(op, operation.Value)
	}
	p, err := d.path(operation.Path)
	if err != nil {
		return err
	}
	if p.attribute.ReadOnly || p.sub != nil && p.sub.ReadOnly {
		return Errorf(Mutability, "%.100s is read-only", operation.Path)
	}
	return d.take(op, p, operation.Value)
}

// withoutPath takes each name in the value for a path. Okta repeats the id there,
// so what is read-only is passed over.
func (d *decoder) withoutPath(op string, object jsontext.Value) error {
	if object.Kind() != '{' {
		return Errorf(InvalidValue, "an operation without a path needs an object as its value")
	}
	return eachMember(object, func(name string, value jsontext.Value) error {
		if strings.EqualFold(name, "schemas") {
			return nil
		}
		p, err := d.path(name)
		if err != nil {
			return err
		}
		return d.take(op, p, value)
	})
}

func (d *decoder) take(op string, p path, value jsontext.Value) (err error) {
	a := p.attribute
	switch {
	case a.ReadOnly, op == Add && isAbsent(value):
		return nil
	case len(d.edits) >= maxEdits:
		return Errorf(TooMany, "a request may set at most %d attributes", maxEdits)
	case a.MultiValued:
		return d.takeList(op, p, value)
	case op == Remove || isAbsent(value):
		for _, leaf := range a.writable() {
			d.edits = append(d.edits, Edit{Op: Replace, Attribute: leaf.Key})
		}
		return nil
	case a.Type == Complex:
		return eachElement(value, func(value jsontext.Value) error { return d.takeParts(op, a, value) })
	}
	edit := Edit{Op: Replace, Attribute: a.Key}
	edit.Value, err = simpleValue(a, value)
	d.edits = append(d.edits, edit)
	return err
}

// takeParts leaves alone the parts that are not given. Entra sends a manager as a bare id.
func (d *decoder) takeParts(op string, a *Attribute, value jsontext.Value) error {
	if only := a.Child("value"); only != nil && value.Kind() != '{' {
		return d.take(op, path{attribute: only}, value)
	}
	if value.Kind() != '{' {
		return Errorf(InvalidValue, "%s must be an object", a.jsonName())
	}
	return eachMember(value, func(name string, value jsontext.Value) error {
		if sub := a.Child(name); sub != nil {
			return d.take(op, path{attribute: sub}, value)
		}
		return nil
	})
}

func (d *decoder) takeList(op string, p path, value jsontext.Value) (err error) {
	edit := Edit{Op: op, Attribute: p.attribute.Key, Where: p.filtered}
	switch {
	case p.sub != nil:
		edit.Op, edit.Sub = Replace, p.sub.Name
		if op != Remove {
			edit.Value, err = simpleValue(p.sub, value)
		}
	case p.where != nil && (op == Remove || isAbsent(value)):
		edit.Op = Remove
	case isAbsent(value):
		edit.Op = Replace
	default:
		// A remove with a value is Entra's way to remove only those items.
		err = eachElement(value, func(value jsontext.Value) error {
			item, err := d.item(p.attribute, value)
			edit.Items = append(edit.Items, item)
			return err
		})
	}
	d.edits = append(d.edits, edit)
	return err
}

func (d *decoder) item(list *Attribute, value jsontext.Value) (Item, error) {
	if d.items++; d.items > MaxItems {
		return nil, Errorf(TooMany, "a request may list at most %d values", MaxItems)
	}
	item := Item{}
	set := func(name string, value jsontext.Value) error {
		sub := list.Child(name)
		if sub == nil || sub.ReadOnly {
			return nil
		}
		text, err := simpleValue(sub, value)
		if text != "" {
			item[sub.Name] = text
		}
		return err
	}
	switch {
	case value.Kind() == '{':
		return item, eachMember(value, set)
	case value.Kind() == '"' && list.Child("value") != nil:
		return item, set("value", value)
	}
	return nil, Errorf(InvalidValue, "%s must be a list of objects", list.Key)
}

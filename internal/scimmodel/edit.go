package scimmodel

import (
	"maps"
	"slices"
	"strings"
)

// The operations of an Edit.
const (
	Add     = "add"
	Replace = "replace"
	Remove  = "remove"
)

// MaxListItems bounds a multi-valued attribute that is edited by Apply.
const MaxListItems = 100

// Edit is one change to one attribute, free of the many ways in which clients write it.
// To clear an attribute is to Replace it with nothing, so a Remove only ever takes out
// the items that Where or Items name.
type Edit struct {
	Op string
	// Attribute is the Key of one that is Writable.
	Attribute string
	// Where is a path with a filter, such as emails[type eq "work"], and Sub a part of
	// the items that it chooses. Both are only for a multi-valued attribute.
	Where, Sub string
	Value      string
	Items      []map[string]string
}

// Patch is edits with their paths parsed, so that applying them is quick.
type Patch []step

type step struct {
	Edit
	attribute *Attribute
	where     *Filter
}

// NewPatch checks the paths of edits.
func (t *ResourceType) NewPatch(edits []Edit) (Patch, error) {
	patch := make(Patch, len(edits))
	for i, edit := range edits {
		a := t.byKey[edit.Attribute]
		if a == nil || a.ReadOnly {
			return nil, Errorf(InvalidPath, "%.100q is not an attribute that can be set", edit.Attribute)
		}
		if patch[i] = (step{Edit: edit, attribute: a}); edit.Where != "" {
			p, err := t.parsePath(edit.Where)
			if err != nil {
				return nil, err
			}
			patch[i].where = p.where
		}
	}
	return patch, nil
}

// Apply makes the edits to a resource, in their order.
func (p Patch) Apply(r Resource) error {
	for _, s := range p {
		if err := s.apply(r); err != nil {
			return err
		}
	}
	// Only now, since one edit may label an item to which the next gives its value.
	for key, items := range r.Lists {
		r.Lists[key] = slices.DeleteFunc(items, isEmpty)
	}
	return nil
}

func (s step) apply(r Resource) (err error) {
	a, where, edit := s.attribute, s.where, s.Edit
	switch {
	case !a.MultiValued:
		r.Values[a.Key] = edit.Value
		return nil
	case len(edit.Items) > MaxListItems:
		return errTooManyItems(a)
	}
	items := r.Lists[a.Key]
	switch {
	case edit.Op == Remove:
		items = slices.DeleteFunc(items, func(item Item) bool {
			return where != nil && where.matchesItem(item) || slices.ContainsFunc(edit.Items, func(named Item) bool { return isSame(named, item) })
		})
	case where != nil || edit.Sub != "":
		items, err = editChosen(items, where, edit)
	case edit.Op == Replace:
		items = addAll(nil, edit.Items)
	default:
		items = addAll(items, edit.Items)
	}
	if r.Lists[a.Key] = items; len(items) > MaxListItems {
		return errTooManyItems(a)
	}
	return err
}

func errTooManyItems(a *Attribute) error {
	return Errorf(InvalidValue, "%s may have at most %d values", a.Key, MaxListItems)
}

func (f *Filter) matchesItem(item Item) bool {
	return f == nil || f.matches(Resource{}, item, strings.ToLower)
}

// editChosen makes the item if none matches, since Entra sets a first address by
// replacing emails[type eq "work"].value.
func editChosen(items []Item, where *Filter, edit Edit) ([]Item, error) {
	changes := Item{edit.Sub: edit.Value}
	if edit.Sub == "" {
		if len(edit.Items) != 1 {
			return items, Errorf(InvalidValue, "the value for %.100s must be one object", edit.Where)
		}
		changes = edit.Items[0]
	}
	var chosen []Item
	for _, item := range items {
		if where.matchesItem(item) {
			chosen = append(chosen, item)
		}
	}
	if chosen == nil && (edit.Sub == "" || edit.Value != "") {
		fresh := Item{}
		if !where.describe(fresh) {
			return items, Errorf(NoTarget, "nothing matches %.100s", edit.Where)
		}
		items, chosen = append(items, fresh), []Item{fresh}
	}
	for _, item := range chosen {
		// A whole record is replaced. It keeps what the filter says of it, as a new one gets that.
		if edit.Op == Replace && edit.Sub == "" {
			clear(item)
			if labels := (Item{}); where.describe(labels) {
				maps.Copy(item, labels)
			}
		}
		merge(items, item, changes)
	}
	return items, nil
}

func addAll(items, added []Item) []Item {
	for _, changes := range added {
		i := slices.IndexFunc(items, func(item Item) bool { return isSame(changes, item) })
		if i < 0 {
			i, items = len(items), append(items, Item{})
		}
		merge(items, items[i], changes)
	}
	return items
}

// merge changes one of the items, and keeps a second one from being primary.
func merge(items []Item, item, changes Item) {
	maps.Copy(item, changes)
	maps.DeleteFunc(item, func(_, value string) bool { return value == "" })
	if item["primary"] != "true" {
		return
	}
	for _, other := range items {
		if other["primary"] == "true" {
			other["primary"] = "false"
		}
	}
	item["primary"] = "true"
}

// isSame reports whether an item has all that named says of it, however it is shown or preferred.
func isSame(named, item Item) bool {
	compared := false
	for name, value := range named {
		if name == "primary" || name == "display" {
			continue
		}
		if compared = true; !strings.EqualFold(item[name], value) {
			return false
		}
	}
	return compared
}

// isEmpty is true of an item that has only labels left. Entra removes an address by
// removing emails[type eq "work"].value.
func isEmpty(item Item) bool {
	for name := range item {
		if name != "type" && name != "primary" && name != "display" {
			return false
		}
	}
	return true
}

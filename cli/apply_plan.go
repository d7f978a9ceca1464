package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"accountserver/api"
)

// The actions of a change.
const (
	actionCreate = "create"
	actionUpdate = "update"
	actionDelete = "delete"
)

// change is one difference between the file and the server.
type change struct {
	action string
	// item is the file's, or the server's for a deletion.
	item *item
	// details say what is set, for people.
	details []string
	// updated are the fields that an update sets.
	updated []string
	steps   []step
}

// step is one call.
type step struct {
	call    api.Descriptor
	request object
}

// plan is what one run of apply would do.
type plan struct {
	serverState
	file *manifest
	// declared and changed go by item.String.
	declared map[string]*item
	changed  map[string]*change
	// changes are in the order in which they are made.
	changes []*change
	records records
}

func (p *plan) add(c *change) { p.changes, p.changed[c.item.String()] = append(p.changes, c), c }

// compare finds the changes, and adds what stands in their way to the file's faults.
func (p *plan) compare(ctx context.Context) error {
	p.declared, p.changed = map[string]*item{}, map[string]*change{}
	for _, it := range p.file.items {
		p.declared[it.String()] = it
	}
	var removals []*change
	for _, it := range inOrder(p.file.items) {
		present := p.objects(ctx, it.kind)
		if present.err != nil {
			return present.err
		}
		listed := present.byName[it.name()]
		// A domain that is hosted but not stored has to be made.
		if listed != nil && listed.text("source") != "" && domainLeftOut(listed.values) != "" {
			listed = nil
		}
		p.compareItem(it, listed)
		if it.parts == nil {
			continue
		}
		parts := &listing{}
		if listed != nil {
			if parts = p.partsOf(ctx, listed); parts.err != nil {
				return parts.err
			}
		}
		for _, part := range it.parts {
			p.compareItem(part, parts.byName[part.name()])
			delete(parts.byName, part.name())
		}
		for _, part := range parts.items {
			if part.line = it.lineOf(part.kind.section); parts.byName[part.name()] != nil {
				removals = append(removals, deletionOf(part))
			}
		}
	}
	// What is given comes before what is taken away, so that nobody is without it in between.
	for _, c := range removals {
		p.add(c)
	}
	return nil
}

// inOrder puts each item after those among them that it refers to.
func inOrder(items []*item) (ordered []*item) {
	waiting := map[string]*item{}
	for _, it := range items {
		waiting[it.String()] = it
	}
	var visit func(name string)
	visit = func(name string) {
		it := waiting[name]
		if it == nil {
			return
		}
		delete(waiting, name)
		for _, r := range it.references() {
			visit(r.String())
		}
		ordered = append(ordered, it)
	}
	for _, it := range items {
		visit(it.String())
	}
	return ordered
}

func deletionOf(listed *item) *change {
	return &change{action: actionDelete, item: listed, steps: []step{{listed.kind.remove, listed.request(listed.kind.remove)}}}
}

// compareItem looks only at the fields that the file gives. listed is nil for a new object.
func (p *plan) compareItem(it, listed *item) {
	k, c := it.kind, &change{action: actionUpdate, item: it}
	var atCreation, updated []string
	for _, value := range it.values.members {
		_, creates := fieldNamed(k.create.Request, value.name)
		_, updates := fieldNamed(k.update.Request, value.name)
		var old *node
		if listed != nil {
			old = listed.values.member(value.name)
		}
		switch {
		case slices.Contains(k.key, value.name) || spell(value) == spell(old):
		case listed == nil:
			if c.details = append(c.details, value.name+": "+show(value)); creates {
				atCreation = append(atCreation, value.name)
			} else {
				updated = append(updated, value.name)
			}
		case updates:
			updated, c.details = append(updated, value.name), append(c.details, fmt.Sprintf("%s: %s -> %s", value.name, show(old), show(value)))
		default:
			p.file.fault(it.lineOf(value.name), value.name, "is %s in the %s, and cannot change; delete the %s first", show(old), it, k.noun)
		}
	}
	if listed == nil {
		c.action, c.steps = actionCreate, []step{{k.create, it.request(k.create, atCreation...)}}
	}
	if len(updated) > 0 {
		c.updated, c.steps = updated, append(c.steps, step{k.update, it.request(k.update, updated...)})
	}
	if len(c.steps) > 0 {
		p.add(c)
	}
}

func show(n *node) string {
	if n != nil && n.isList() {
		return "[" + plain(n) + "]"
	}
	return cmp.Or(plain(n), "(none)")
}

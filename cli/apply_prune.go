package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

// recordsAtOnce is how many records wait before they are sent. That many objects
// would stay unrecorded, and so never be pruned, if the process were killed.
const recordsAtOnce = 50

// records is what the server remembers of the files that were applied.
type records struct {
	// file is this file's name among them. It is "" if nothing can be remembered.
	file string
	// byObject goes by item.identity.
	byObject map[string][]api.ManagedObject
	unsent   api.ManagedUpdateRequest
}

// of returns this file's record of an object, and one of another file.
func (r *records) of(identity string) (own, other *api.ManagedObject) {
	for _, record := range r.byObject[identity] {
		if record.File == r.file {
			own = &record
		} else {
			other = &record
		}
	}
	return own, other
}

func (r *records) set(identity string, made bool) {
	if r.file != "" {
		r.unsent.Set = append(r.unsent.Set, api.ManagedObject{File: r.file, Object: identity, Made: made})
	}
}

func (r *records) remove(identity string) {
	r.unsent.Remove = append(r.unsent.Remove, api.ManagedObject{File: r.file, Object: identity})
}

// send stores the records. Those that are set go first, so that an object which
// passes from file to file is never with neither.
func (r *records) send(ctx context.Context, c *client.Client, options []client.Option) error {
	for len(r.unsent.Set)+len(r.unsent.Remove) > 0 {
		set, remove := min(len(r.unsent.Set), 500), 0
		if set == len(r.unsent.Set) {
			remove = min(len(r.unsent.Remove), 500)
		}
		request := api.ManagedUpdateRequest{Set: r.unsent.Set[:set], Remove: r.unsent.Remove[:remove]}
		if _, err := client.Do(ctx, c, api.ManagedUpdate, request, options...); err != nil {
			return callError{error: fmt.Errorf("recording what the file declares: %w", err), call: api.ManagedUpdate.Descriptor}
		}
		r.unsent.Set, r.unsent.Remove = r.unsent.Set[set:], r.unsent.Remove[remove:]
	}
	return nil
}

// readRecords leaves records.file empty, and says why, if nothing can be remembered for this file.
func (p *plan) readRecords(ctx context.Context, name string) (obstacle string, err error) {
	if name == "" {
		return `the file has no name that the server can keep: add a line such as "name: site"`, nil
	}
	caller, err := client.Do(ctx, p.connection, api.CallerGet, api.Empty{})
	if err != nil {
		return "", callError{error: err, call: api.CallerGet.Descriptor}
	}
	for _, needed := range []accountserver.Permission{api.ManagedList.Access.Permission, api.ManagedUpdate.Access.Permission} {
		if !slices.ContainsFunc(caller.Rights, func(right api.AccessRight) bool {
			return right.Permission == needed || right.Permission == accountserver.PermissionAdmin
		}) {
			return "the caller lacks the permission " + string(needed), nil
		}
	}
	r := records{file: name, byObject: map[string][]api.ManagedObject{}}
	for record, err := range client.Items[api.ManagedObject](ctx, p.connection, api.ManagedList, api.ManagedListRequest{Page: api.Page{Limit: maxPage}}) {
		if err != nil {
			return "", callError{error: err, call: api.ManagedList.Descriptor}
		}
		r.byObject[record.Object] = append(r.byObject[record.Object], record)
	}
	p.records = r
	kept, left, err := p.recorded(ctx)
	// Two repositories may each have a site.yml.
	if p.file.name == "" && len(kept) == 0 && len(left) > 0 && len(p.file.items) > 0 {
		p.records = records{}
		return fmt.Sprintf(`a file called %s was applied before, and has no object in common with this one: add the line "name: %[1]s" if this is that file, or else another name`, name), err
	}
	return "", err
}

// recorded returns the objects that this file declared before: those that it still
// does, and those that it has left. It drops the records of objects that are gone.
func (p *plan) recorded(ctx context.Context) (kept, left []*item, err error) {
	bySection := map[string]map[string]bool{}
	for identity := range p.records.byObject {
		if own, _ := p.records.of(identity); own != nil {
			section, _, _ := strings.Cut(identity, ":")
			if bySection[section] == nil {
				bySection[section] = map[string]bool{}
			}
			bySection[section][identity] = true
		}
	}
	p.records.unsent.Remove = nil
	for _, k := range kinds {
		unseen := bySection[k.section]
		if unseen == nil {
			continue
		}
		present := p.objects(ctx, k)
		if present.err != nil {
			return nil, nil, present.err
		}
		for _, listed := range present.items {
			switch {
			case !unseen[listed.identity()]:
			case p.declared[listed.String()] != nil:
				kept = append(kept, listed)
			default:
				left = append(left, listed)
			}
			delete(unseen, listed.identity())
		}
		for identity := range unseen {
			p.records.remove(identity)
		}
	}
	return kept, left, nil
}

// reconcileRecords brings the records up to date with the file, and returns the
// objects that the file made and no file declares any more.
func (p *plan) reconcileRecords(ctx context.Context) (orphans []*item, err error) {
	_, left, err := p.recorded(ctx)
	for _, it := range p.file.items {
		if listed := p.objects(ctx, it.kind).byName[it.name()]; listed != nil {
			if own, _ := p.records.of(listed.identity()); own == nil {
				p.records.set(listed.identity(), false)
			}
		}
	}
	for _, listed := range left {
		own, other := p.records.of(listed.identity())
		if own.Made && other == nil {
			orphans = append(orphans, listed)
			continue
		}
		if p.records.remove(own.Object); own.Made {
			other.Made = true
			p.records.unsent.Set = append(p.records.unsent.Set, *other)
			p.tell("The %s stays, since the file %s declares it too.", listed, other.File)
		}
	}
	return orphans, err
}

// prune plans to delete the orphans, each before those that it refers to. The
// server deletes grants with their subject, so it also looks at what else would go.
func (p *plan) prune(ctx context.Context, orphans []*item) error {
	doomed := map[string]*change{}
	for _, listed := range slices.Backward(inOrder(orphans)) {
		doomed[listed.String()] = deletionOf(listed)
		p.add(doomed[listed.String()])
	}
	for _, it := range p.file.items {
		for _, it := range append([]*item{it}, it.parts...) {
			for _, r := range it.references() {
				if doomed[r.String()] != nil {
					p.file.fault(it.lineOf(r.field), r.field, "names the %s, which --prune would delete; declare it again, or remove this", r)
				}
			}
		}
	}
	for _, k := range kinds {
		present := p.objects(ctx, k)
		if present.err != nil && !isRefusal(present.err) && !errors.Is(present.err, accountserver.CodeConflict) {
			return present.err
		}
		for _, listed := range present.items {
			for _, r := range listed.references() {
				c := doomed[r.String()]
				if c == nil || doomed[listed.String()] != nil || p.declared[listed.String()] != nil {
					continue
				}
				if _, other := p.records.of(listed.identity()); other != nil {
					p.file.fault(0, "", "--prune would delete the %s, which the %s of the file %s needs; declare it there", r, listed, other.File)
				}
				c.details = append(c.details, "used by the "+listed.String())
			}
		}
	}
	return nil
}

package cli

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

// check has the server try each change as a dry run, and adds its refusals to the
// file's faults. It returns the exit code of the first.
//
// A change that rests on an earlier one cannot be tried whole. Only what is wrong
// with its other fields then counts, and checkTenants does some of the rest.
func (p *plan) check(ctx context.Context) (code int, err error) {
	for _, c := range p.changes {
		faults := len(p.file.faults)
		waiting, err := p.waitingFields(ctx, c)
		if err == nil && len(waiting) > 0 && c.action != actionDelete {
			err = p.checkTenants(ctx, c.item)
		}
		if err != nil {
			return 0, err
		}
		if len(p.file.faults) > faults {
			code = cmp.Or(code, exitUsage)
			continue
		}
		request := maps.Clone(c.steps[0].request)
		// The server would stop at a tenant that is not there yet, and look no further.
		if tenant := p.changed["tenant "+c.item.text("tenant")]; tenant != nil && tenant.action == actionCreate {
			delete(request, "tenant")
		}
		_, err = p.fetch(ctx, c.steps[0].call, request, []client.Option{client.DryRun()})
		if err != nil && !isRefusal(err) && !errors.Is(err, accountserver.CodeConflict) {
			return 0, callError{error: err, call: c.steps[0].call}
		}
		if refusal, refused := errors.AsType[*accountserver.Error](err); refused {
			if p.reportRefusal(c, refusal, waiting); len(p.file.faults) > faults {
				code = cmp.Or(code, exitCodeOf(err))
			}
		}
	}
	// An object that is missing is a fault of the file, however it was found.
	if code == exitNotFound {
		code = exitUsage
	}
	return code, nil
}

func (p *plan) reportRefusal(c *change, refusal *accountserver.Error, waiting []string) {
	// A conflict's field may only repeat its message, which is told once, about the whole item.
	maps.DeleteFunc(refusal.Fields, func(_ string, faults []string) bool { return slices.Equal(faults, []string{refusal.Message}) })
	// A caller who may not make the call at all is told so before anything is looked up.
	if len(refusal.Fields) == 0 && (len(waiting) == 0 || refusal.Code == accountserver.CodeForbidden) {
		p.file.fault(c.item.line, "", "cannot %s the %s: %s", c.action, c.item, refusal.Message)
	}
	for _, path := range slices.Sorted(maps.Keys(refusal.Fields)) {
		name, _, _ := strings.Cut(path, "[")
		if len(waiting) == 0 || refusal.Code != accountserver.CodeConflict && !slices.Contains(waiting, name) {
			p.file.fault(c.item.lineOf(name), path, "%s (to %s the %s)", strings.Join(refusal.Fields[path], "; "), c.action, c.item)
		}
	}
}

// waitingFields names the fields through which c rests on another change. It
// reports those that name nothing.
func (p *plan) waitingFields(ctx context.Context, c *change) (waiting []string, err error) {
	if c.action == actionDelete {
		return p.waitingToDelete(ctx, c), nil
	}
	for _, r := range c.item.references() {
		if other := p.changed[r.String()]; other != nil && other.isDecisive() {
			waiting = append(waiting, r.field)
			if other.action == actionCreate && r.kind == c.item.kind && slices.Index(p.changes, other) >= slices.Index(p.changes, c) {
				p.file.fault(c.item.lineOf(r.field), r.field, "the %s cannot be made first, since it refers back to this one", r)
			}
			continue
		}
		// Only the server knows all the domains that it hosts.
		if p.declared[r.String()] != nil || r.field == "addr" {
			continue
		}
		switch present := p.objects(ctx, r.kind); {
		case present.err != nil && !isRefusal(present.err):
			return nil, present.err
		case present.err == nil && present.byName[r.name] == nil:
			p.file.fault(c.item.lineOf(r.field), r.field, "there is no %s, in the file or on the server", r)
		}
	}
	return waiting, nil
}

// isDecisive reports whether the change can alter the server's answer about an object that refers to its own.
func (c *change) isDecisive() bool {
	return c.action != actionUpdate || slices.ContainsFunc(c.updated, func(name string) bool { return slices.Contains(c.item.kind.decisive, name) })
}

// waitingToDelete is not empty if another change takes away something that may stand in the way.
func (p *plan) waitingToDelete(ctx context.Context, c *change) []string {
	for _, other := range p.changes {
		listed := other.item
		if other.action == actionUpdate && listed.kind.parent == "" {
			listed = p.objects(ctx, listed.kind).byName[listed.name()]
		}
		for _, r := range listed.references() {
			if r.String() == c.item.String() && (other.action != actionUpdate || slices.Contains(other.updated, r.field)) {
				return c.item.kind.key[:1]
			}
		}
	}
	return nil
}

// checkTenants finds a user who does not exist, and a member, a grant or a role
// that would cross from one tenant to another.
func (p *plan) checkTenants(ctx context.Context, it *item) error {
	tenants := map[string]string{}
	for _, r := range it.references() {
		for _, named := range []*item{p.declared[r.String()], p.objects(ctx, r.kind).byName[r.name]} {
			if named != nil {
				tenants[r.field] = cmp.Or(tenants[r.field], named.text("tenant"))
			}
		}
	}
	if name := it.text("username"); name != "" {
		user, err := p.fetch(ctx, api.UserGet.Descriptor, object{"username": name}, nil)
		switch {
		case errors.Is(err, accountserver.CodeNotFound):
			p.file.fault(it.lineOf("username"), "", "there is no user %s", name)
		case err != nil && !isRefusal(err):
			return err
		case err == nil && it.kind == groupMembers && tenants["group"] != "" && plain(user.member("user").member("tenant")) != tenants["group"]:
			p.file.fault(it.line, "", "%s is not a user of the tenant %s, to which the group belongs", name, tenants["group"])
		}
	}
	own, scope := cmp.Or(tenants["group"], tenants["principal"]), cmp.Or(it.text("tenant"), tenants["project"], tenants["over_group"])
	everywhere := it.text("tenant")+it.text("project")+it.text("over_group") == ""
	if it.kind.needsSubject() && own != "" && (everywhere || scope != "" && scope != own) {
		p.file.fault(it.lineOf("tenant"), "", "the %s must be within the tenant %s, to which its group or principal belongs", it, own)
	}
	return nil
}

package access

import (
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// namedScope is a scope with the slug of its project or the name of its group, if it has one.
type namedScope struct {
	actions.Scope
	slug, group string
}

func scopeOf(p *backend.Project) namedScope {
	return namedScope{Scope: actions.Scope{Tenant: p.Tenant, Project: p.ID}, slug: p.Slug}
}

func (p namedScope) reachedBy(c *actions.Call) bool {
	return c.Caller.CanIn(c.Descriptor.Access.Permission, p.Scope)
}

// reachScope finds a scope in which the caller holds the call's permission.
func reachScope(ctx context.Context, c *actions.Call, tables backend.Tables, asked api.AccessScope) (namedScope, error) {
	tenant := c.At("tenant").Optional(asked.Tenant, validators.Label)
	if err := c.Err(); err != nil {
		return namedScope{}, err
	}
	if asked.OverGroup != "" {
		return reachGroupScope(ctx, c, tables, asked, tenant)
	}
	if asked.Project == "" {
		if !reaches(c, tenant) {
			c.At("tenant").Deny("must be one in which the caller has the permission " + string(c.Descriptor.Access.Permission))
			return namedScope{}, c.Err()
		}
		return namedScope{Scope: actions.Scope{Tenant: tenant}}, checkTenant(ctx, tables, "tenant", tenant)
	}
	project, err := reachProject(ctx, c, tables, asked.Project)
	if err != nil {
		return namedScope{}, err
	}
	if tenant != "" && tenant != project.Tenant {
		c.At("tenant").Fault("is not the project's")
	}
	return scopeOf(project), c.Err()
}

func reachGroupScope(ctx context.Context, c *actions.Call, tables backend.Tables, asked api.AccessScope, tenant string) (namedScope, error) {
	if asked.Project != "" {
		c.At("over_group").Fault("cannot go with a project")
	}
	group, err := reachGroup(ctx, c, tables, asked.OverGroup)
	if err != nil {
		return namedScope{}, err
	}
	if tenant != "" && tenant != group.Tenant {
		c.At("tenant").Fault("is not the group's")
	}
	if group.AllUsers {
		c.At("over_group").Fault("cannot be the group of all users: leave it out")
	}
	return namedScope{Scope: actions.Scope{Tenant: group.Tenant, Group: group.ID}, group: group.Name}, c.Err()
}

// worksOverGroup is true of the permissions for calls about one user, and of those of applications.
func worksOverGroup(permission accountserver.Permission) bool {
	switch permission {
	case accountserver.PermissionUserRead, accountserver.PermissionUserWrite, accountserver.PermissionResourceRead, accountserver.PermissionResourceWrite:
		return true
	}
	return permission.PartOf() != "" || !slices.Contains(accountserver.Permissions(), permission)
}

// refuseProtected is for the calls that share their request with permission/grant.
func refuseProtected(c *actions.Call, request *api.PermissionRequest) {
	if request.Protected != nil {
		c.At("protected").Fault("is only for %s", api.PermissionGrant.Path)
	}
}

func permissionAt(field actions.Field, given accountserver.Permission) accountserver.Permission {
	permission, err := validators.Permission(given)
	field.Check(err)
	return permission
}

func viewGrant(g backend.Grant) api.AccessGrant {
	return api.AccessGrant{
		Permission: g.Permission, AccessSubject: viewSubject(g.SubjectKind, g.SubjectName),
		AccessScope: api.AccessScope{Tenant: g.Tenant, Project: g.ProjectSlug, OverGroup: g.OverGroupName},
		Protected:   g.Protected, CreatedAt: g.CreatedAt.Std(),
	}
}

func viewListedGrant(g backend.Grant) api.AccessGrant {
	view := viewGrant(g)
	view.ID = g.ID
	return view
}

func aboutGrant(g *backend.Grant, holder *subject) actions.Subject {
	return about(string(holder.kind)+":"+holder.name, g.Tenant, holder.account)
}

// checkDelegation judges the permission and the scope of a grant or a revocation.
// It returns a filter of grants in which only the subject is left to set.
func checkDelegation(ctx context.Context, tx *actions.Tx, request *api.PermissionRequest) (backend.GrantFilter, namedScope, error) {
	permission := permissionAt(tx.At("permission"), request.Permission)
	checkOneSubject(tx.Call, request.AccessSubject, anySubject)
	within, err := reachScope(ctx, tx.Call, tx, request.AccessScope)
	if err == nil && !tx.Caller.CanIn(permission, within.Scope) {
		tx.At("permission").Deny("must be one that the caller holds there")
		err = tx.Err()
	}
	return backend.GrantFilter{Permission: &permission, Tenant: &within.Tenant, ProjectID: &within.Project, OverGroupID: &within.Group}, within, err
}

func grant(ctx context.Context, tx *actions.Tx, request *api.PermissionRequest) (reply api.PermissionGrantReply, err error) {
	filter, within, err := checkDelegation(ctx, tx, request)
	if err != nil {
		return reply, err
	}
	holder, err := reachSubject(ctx, tx.Call, tx, request.AccessSubject, anySubject, within)
	if err != nil {
		return reply, err
	}
	if !holder.mayHoldIn(within.Tenant) {
		tx.At("tenant").Fault("must be %s, to which the %s belongs", holder.tenant, holder.kind)
	}
	if holder.group != nil && holder.group.AllUsers && *filter.Permission == accountserver.PermissionAdmin {
		tx.At("permission").Fault("cannot be given to the group of all users")
	}
	if within.Group != "" && !worksOverGroup(*filter.Permission) {
		tx.At("over_group").Fault("is only for the permissions of calls about one user, and for those of applications")
	}
	filter.SubjectID = &holder.id
	stored, err := tx.Grants().Get(ctx, filter)
	if errors.Is(err, backend.ErrNotFound) {
		stored = &backend.Grant{
			ID: backend.NewID(), SubjectKind: holder.kind, SubjectID: holder.id, SubjectName: holder.name, Permission: *filter.Permission,
			Tenant: within.Tenant, ProjectID: within.Project, ProjectSlug: within.slug, OverGroupID: within.Group, OverGroupName: within.group,
			CreatedAt: backend.TimeOf(tx.Now),
		}
		set(&stored.Protected, request.Protected)
		record(tx, aboutGrant(stored, holder), nil, new(viewGrant(*stored)))
		err = tx.Grants().Insert(ctx, stored)
	} else if err == nil {
		if before := viewGrant(*stored); set(&stored.Protected, request.Protected) {
			record(tx, aboutGrant(stored, holder), &before, new(viewGrant(*stored)))
			err = tx.Grants().Update(ctx, stored)
		}
	}
	if err != nil {
		return reply, err
	}
	return api.PermissionGrantReply{Grant: viewListedGrant(*stored)}, nil
}

// revoke needs no reach over the subject: whoever manages a scope sees its grants.
func revoke(ctx context.Context, tx *actions.Tx, request *api.PermissionRequest) (reply api.Empty, err error) {
	refuseProtected(tx.Call, request)
	filter, _, err := checkDelegation(ctx, tx, request)
	if err != nil {
		return reply, err
	}
	holder, err := lookUp(ctx, tx, request.AccessSubject)
	if err != nil {
		return reply, missing(tx.Call, "grant", err)
	}
	filter.SubjectID = &holder.id
	stored, err := tx.Grants().Get(ctx, filter)
	if err != nil {
		return reply, missing(tx.Call, "grant", err)
	}
	record(tx, aboutGrant(stored, holder), new(viewGrant(*stored)), nil)
	return reply, rows(tx.Grants(), filter)(ctx)
}

func listGrants(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.PermissionListRequest) (reply api.PermissionListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.GrantFilter{After: page.After, Tenants: c.Tenants(request.Tenant)}
	if request.Permission != "" {
		filter.Permission = new(permissionAt(c.At("permission"), request.Permission))
	}
	var within namedScope
	if request.Project != "" || request.OverGroup != "" {
		if within, err = reachScope(ctx, c, tables, request.AccessScope); err != nil {
			return reply, err
		}
		filter.ProjectID, filter.OverGroupID, filter.Tenants = &within.Project, &within.Group, nil
	}
	if request.AccessSubject != (api.AccessSubject{}) {
		holder, err := reachSubject(ctx, c, tables, request.AccessSubject, anySubject, within)
		if err != nil {
			return reply, err
		}
		filter.SubjectID = &holder.id
	}
	found, err := tables.Grants().List(ctx, filter, page.Span())
	reply.Grants, reply.More = actions.Paginate(page, found, func(g backend.Grant) string { return g.ID }, viewListedGrant)
	return reply, err
}

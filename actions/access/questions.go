package access

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

func (s *Service) check(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.PermissionRequest) (reply api.PermissionCheckReply, err error) {
	permission := permissionAt(c.At("permission"), request.Permission)
	checkOneSubject(c, request.AccessSubject, anySubject)
	within, err := reachScope(ctx, c, tables, request.AccessScope)
	if err != nil {
		return reply, err
	}
	holder, err := reachSubject(ctx, c, tables, request.AccessSubject, anySubject, within)
	if err != nil {
		return reply, err
	}
	var rights actions.Rights
	switch {
	case holder.account != nil && holder.account.CanSignIn(s.pipeline.Now()):
		rights, err = userRights(ctx, tables, holder.account)
	case holder.group != nil && !holder.group.Disabled, holder.principal != nil && !holder.principal.Disabled:
		rights, err = rightsOf(ctx, tables, holder.id)
	}
	return api.PermissionCheckReply{Allowed: rights.Allow(permission, within.Scope)}, err
}

func describeCaller(ctx context.Context, c *actions.Call, tables backend.Tables, _ *api.Empty) (api.CallerGetReply, error) {
	caller := c.Caller
	reply := api.CallerGetReply{
		Actor: caller.Actor, Credential: caller.Credential, Username: caller.Username, Tenant: caller.Tenant,
		Narrowed: caller.Only != nil, EnrolmentOnly: caller.EnrolmentOnly,
	}
	if caller.PrincipalID != "" {
		reply.Principal = strings.TrimPrefix(caller.Actor, "principal:")
	}
	rights, slugs := usableRights(caller), map[string]string{}
	for _, scopes := range rights {
		for scope := range scopes {
			slugs[scope.Project] = ""
		}
	}
	delete(slugs, "")
	for ids := range slices.Chunk(slices.Collect(maps.Keys(slugs)), idsPerQuery) {
		projects, err := tables.Projects().List(ctx, backend.ProjectFilter{IDs: ids}, backend.Span{})
		if err != nil {
			return reply, err
		}
		for _, project := range projects {
			slugs[project.ID] = project.Slug
		}
	}
	for permission, scopes := range rights {
		for scope := range scopes {
			// Without its slug, a right in a project just deleted would read as a wider one.
			if slug := slugs[scope.Project]; slug != "" || scope.Project == "" {
				reply.Rights = append(reply.Rights, api.AccessRight{Permission: permission, AccessScope: api.AccessScope{Tenant: scope.Tenant, Project: slug}})
			}
		}
	}
	slices.SortFunc(reply.Rights, func(a, b api.AccessRight) int {
		return cmp.Or(cmp.Compare(a.Permission, b.Permission), cmp.Compare(a.Tenant, b.Tenant), cmp.Compare(a.Project, b.Project))
	})
	return reply, nil
}

// usableRights returns those of the caller's rights that its credential lets it
// use. An administrator with a narrowed key can use the permissions that the key
// lists.
func usableRights(caller *actions.Caller) actions.Rights {
	usable := actions.Rights{}
	for held, scopes := range caller.Rights {
		permissions := []accountserver.Permission{held}
		if held == accountserver.PermissionAdmin && !caller.Lists(held) {
			permissions = caller.Only
		}
		for _, permission := range permissions {
			for scope := range scopes {
				if caller.CanIn(permission, scope) {
					usable.Add(permission, scope)
				}
			}
		}
	}
	return usable
}

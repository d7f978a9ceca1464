package access

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func (s *Service) check(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.PermissionRequest) (reply api.PermissionCheckReply, err error) {
	permission := permissionAt(c.At("permission"), request.Permission)
	refuseProtected(c, request)
	checkOneSubject(c, request.AccessSubject, anySubject)
	// A program lets the subject in by this answer, so a node that lags must not give it.
	if err := c.RequireCurrent(RightsTag, actions.AccountTag(validators.Fold(request.Username))); err != nil {
		return reply, err
	}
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
		Narrowed: caller.Only != nil, EnrolmentOnly: caller.EnrolmentOnly, PasswordChangeOnly: caller.PasswordChangeOnly,
	}
	if caller.PrincipalID != "" {
		reply.Principal = strings.TrimPrefix(caller.Actor, "principal:")
	}
	rights := usableRights(caller)
	names, err := scopeNames(ctx, tables, rights)
	if err != nil {
		return reply, err
	}
	for permission, scopes := range rights {
		for scope := range scopes {
			named := api.AccessScope{Tenant: scope.Tenant, Project: names[scope.Project], OverGroup: names[scope.Group]}
			// Without its name, a right in a project or over a group just deleted would read as a wider one.
			if (named.Project == "") == (scope.Project == "") && (named.OverGroup == "") == (scope.Group == "") {
				reply.Rights = append(reply.Rights, api.AccessRight{Permission: permission, AccessScope: named})
			}
		}
	}
	slices.SortFunc(reply.Rights, func(a, b api.AccessRight) int {
		return cmp.Or(cmp.Compare(a.Permission, b.Permission), cmp.Compare(a.Tenant, b.Tenant), cmp.Compare(a.Project, b.Project), cmp.Compare(a.OverGroup, b.OverGroup))
	})
	return reply, nil
}

// scopeNames returns the slugs of the projects and the names of the groups in rights, by id.
func scopeNames(ctx context.Context, tables backend.Tables, rights actions.Rights) (map[string]string, error) {
	var projectIDs, groupIDs []string
	for _, scopes := range rights {
		for scope := range scopes {
			if scope.Project != "" {
				projectIDs = append(projectIDs, scope.Project)
			}
			if scope.Group != "" {
				groupIDs = append(groupIDs, scope.Group)
			}
		}
	}
	names := map[string]string{}
	for ids := range slices.Chunk(projectIDs, backend.IDsPerQuery) {
		projects, err := tables.Projects().List(ctx, backend.ProjectFilter{IDs: ids}, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, project := range projects {
			names[project.ID] = project.Slug
		}
	}
	for ids := range slices.Chunk(groupIDs, backend.IDsPerQuery) {
		groups, err := tables.Groups().List(ctx, backend.GroupFilter{IDs: ids}, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, group := range groups {
			names[group.ID] = group.Name
		}
	}
	return names, nil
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

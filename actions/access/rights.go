package access

import (
	"context"
	"slices"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/validators"
)

// FindGroup returns the group with this name as typed, or backend.ErrNotFound. It
// does not check that the caller may see the group's tenant.
func FindGroup(ctx context.Context, tables backend.Tables, name string) (*backend.Group, error) {
	return tables.Groups().Get(ctx, backend.GroupFilter{Name: new(validators.Fold(name))})
}

// findPrincipal is FindGroup for a principal.
func findPrincipal(ctx context.Context, tables backend.Tables, name string) (*backend.Principal, error) {
	return tables.Principals().Get(ctx, backend.PrincipalFilter{Name: new(validators.Fold(name))})
}

// GroupsOf returns the ids of a user's enabled groups, that of all users included.
func GroupsOf(ctx context.Context, tables backend.Tables, account *backend.Account) ([]string, error) {
	groups, err := EnabledGroupsOf(ctx, tables, account)
	ids := []string{}
	for _, group := range groups {
		ids = append(ids, group.ID)
	}
	return ids, err
}

// EnabledGroupsOf is GroupsOf with the whole of each group.
func EnabledGroupsOf(ctx context.Context, tables backend.Tables, account *backend.Account) ([]backend.Group, error) {
	groups, err := allGroupsOf(ctx, tables, account.ID)
	return slices.DeleteFunc(groups, func(g backend.Group) bool { return g.Disabled }), err
}

// SecondFactorRequired reports whether one of a user's enabled groups asks for one.
func SecondFactorRequired(ctx context.Context, tables backend.Tables, account *backend.Account) (bool, error) {
	groups, err := EnabledGroupsOf(ctx, tables, account)
	return slices.ContainsFunc(groups, func(g backend.Group) bool { return g.RequireSecondFactor }), err
}

// allGroupsOf includes disabled groups. It reads no row of another group.
func allGroupsOf(ctx context.Context, tables backend.Tables, userID string) ([]backend.Group, error) {
	members, err := tables.Members().List(ctx, backend.MemberFilter{UserID: &userID}, backend.Span{})
	if err != nil {
		return nil, err
	}
	groups, err := tables.Groups().List(ctx, backend.GroupFilter{AllUsers: new(true)}, backend.Span{})
	if err != nil {
		return nil, err
	}
	for batch := range slices.Chunk(members, backend.IDsPerQuery) {
		ids := make([]string, len(batch))
		for i, member := range batch {
			ids[i] = member.GroupID
		}
		found, err := tables.Groups().List(ctx, backend.GroupFilter{IDs: ids}, backend.Span{})
		if err != nil {
			return nil, err
		}
		groups = append(groups, found...)
	}
	return groups, nil
}

// rightsOf returns what the subjects hold together, by grants and by roles.
func rightsOf(ctx context.Context, tables backend.Tables, subjectIDs ...string) (actions.Rights, error) {
	rights := actions.Rights{}
	for ids := range slices.Chunk(subjectIDs, backend.IDsPerQuery) {
		grants, err := tables.Grants().List(ctx, backend.GrantFilter{SubjectIDs: ids}, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, grant := range grants {
			rights.Add(grant.Permission, grantScope(&grant))
		}
		roles, err := tables.ProjectRoles().List(ctx, backend.ProjectRoleFilter{SubjectIDs: ids}, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, role := range roles {
			for _, permission := range role.Role.Permissions() {
				rights.Add(permission, actions.Scope{Tenant: role.Tenant, Project: role.ProjectID})
			}
		}
	}
	return rights, nil
}

func userRights(ctx context.Context, tables backend.Tables, account *backend.Account) (actions.Rights, error) {
	groups, err := GroupsOf(ctx, tables, account)
	if err != nil {
		return nil, err
	}
	return rightsOf(ctx, tables, append(groups, account.ID)...)
}

func grantScope(grant *backend.Grant) actions.Scope {
	return actions.Scope{Tenant: grant.Tenant, Project: grant.ProjectID, Group: grant.OverGroupID}
}

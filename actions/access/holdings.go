package access

import (
	"context"
	"errors"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// holding is one thing that puts a user above the callers who lack it.
type holding struct {
	// A caller has it too if it holds permission in scope, or is a member of group.
	permission accountserver.Permission
	scope      actions.Scope
	group      *backend.Group
	// what names it in a refusal, unless it is the permission itself.
	what string
	// guardsAgainstShutOut says that the user cannot even be shut out by such a caller.
	// Every holding keeps them from opening a way in.
	guardsAgainstShutOut bool
}

// holdingsOf is the one list of what a user holds itself. A topic that gives users
// something worth protecting adds it here. What the user's mail can reset comes on
// top of this: see mailWalk.
//
// Disabled groups count, since they may be enabled later. The group of all users
// does not: what everyone has is no step up. If the user is leaving its tenant,
// the SSH grants and profiles of that tenant's groups go with the move, and do not count.
func holdingsOf(ctx context.Context, tables backend.Tables, account *backend.Account, now time.Time, leavingTenant bool) ([]holding, error) {
	groups, err := allGroupsOf(ctx, tables, account.ID)
	if err != nil {
		return nil, err
	}
	var held []holding
	subjects, keptGroups := []string{account.ID}, []string{}
	for _, group := range groups {
		if group.AllUsers {
			continue
		}
		subjects = append(subjects, group.ID)
		if !leavingTenant || group.Tenant == "" {
			keptGroups = append(keptGroups, group.ID)
		}
		if group.Protected {
			held = append(held, protectedGroup(&group))
		}
	}
	permissions, err := permissionHoldings(ctx, tables, subjects)
	if err != nil {
		return nil, err
	}
	certificates, err := certificateHoldings(ctx, tables, account.ID, keptGroups, now)
	return slices.Concat(held, permissions, certificates), err
}

func protectedGroup(group *backend.Group) holding {
	return holding{
		permission: accountserver.PermissionAdmin, scope: actions.Scope{Tenant: group.Tenant}, group: group,
		what: "is in a protected group", guardsAgainstShutOut: true,
	}
}

// permissionHoldings leaves out applications' permissions and the roles below admin,
// unless a grant is protected. Nothing in a project guards against a shut-out by itself.
func permissionHoldings(ctx context.Context, tables backend.Tables, subjectIDs []string) (held []holding, err error) {
	for ids := range slices.Chunk(subjectIDs, backend.IDsPerQuery) {
		grants, err := tables.Grants().List(ctx, backend.GrantFilter{SubjectIDs: ids}, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, grant := range grants {
			if grant.Protected || isAuthority(grant.Permission) {
				inProject := grant.ProjectID != "" || grant.Permission == accountserver.PermissionProjectAdmin
				held = append(held, holding{permission: grant.Permission, scope: grantScope(&grant), guardsAgainstShutOut: grant.Protected || !inProject})
			}
		}
		roles, err := tables.ProjectRoles().List(ctx, backend.ProjectRoleFilter{SubjectIDs: ids}, backend.Span{})
		if err != nil {
			return nil, err
		}
		for _, role := range roles {
			if role.Role != accountserver.RoleAdmin {
				continue
			}
			for _, permission := range role.Role.Permissions() {
				held = append(held, holding{permission: permission, scope: actions.Scope{Tenant: role.Tenant, Project: role.ProjectID}})
			}
		}
	}
	return held, nil
}

// isAuthority is true of the server's own permissions, but for the two that only applications ask about.
func isAuthority(permission accountserver.Permission) bool {
	return permission != accountserver.PermissionProjectRead && permission != accountserver.PermissionProjectWrite &&
		slices.Contains(accountserver.Permissions(), permission)
}

// certificateHoldings is the SSH grants and X.509 profiles of a user and of groups.
// userID may be "". A caller who may manage those could give them to itself.
func certificateHoldings(ctx context.Context, tables backend.Tables, userID string, groupIDs []string, now time.Time) (held []holding, err error) {
	var sshFilters []backend.SSHGrantFilter
	var pkiFilters []backend.PKITargetFilter
	if userID != "" {
		sshFilters, pkiFilters = []backend.SSHGrantFilter{{UserID: &userID}}, []backend.PKITargetFilter{{UserID: &userID}}
	}
	for ids := range slices.Chunk(groupIDs, backend.IDsPerQuery) {
		sshFilters, pkiFilters = append(sshFilters, backend.SSHGrantFilter{GroupIDs: ids}), append(pkiFilters, backend.PKITargetFilter{GroupIDs: ids})
	}
	for i := range sshFilters {
		grants, err := tables.SSHGrants().List(ctx, sshFilters[i], backend.Span{})
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(grants, func(g backend.SSHGrant) bool { return !g.Ended(now) }) {
			held = append(held, holding{permission: accountserver.PermissionSSHWrite, what: "has SSH grants, so this needs the permission ssh.write"})
		}
		targets, err := tables.PKITargets().List(ctx, pkiFilters[i], backend.Span{Limit: 1})
		if err != nil {
			return nil, err
		}
		if len(targets) > 0 {
			held = append(held, holding{permission: accountserver.PermissionPKIWrite, what: "has a client profile aimed at it, so this needs the permission pki.write"})
		}
	}
	return held, nil
}

// heldBy reports whether a caller has the holding too. A credential that is
// confined does not carry its user's memberships.
func (h holding) heldBy(ctx context.Context, tables backend.Tables, caller *actions.Caller) (bool, error) {
	if caller.CanIn(h.permission, h.scope) {
		return true, nil
	}
	if h.group == nil || h.group.Disabled || caller.UserID == "" || confined(caller) {
		return false, nil
	}
	count, err := tables.Members().Count(ctx, backend.MemberFilter{GroupID: &h.group.ID, UserID: &caller.UserID})
	return count > 0, err
}

// describe says what a subject has, as far as the caller may know: the name of a
// permission or a group is for those who could list it.
func (h holding) describe(caller *actions.Caller) string {
	switch mayKnow := caller.CanIn(mayRead, h.scope); {
	case h.group != nil && mayKnow:
		return "is in the protected group " + h.group.Name
	case h.what != "":
		return h.what
	case mayKnow:
		return "holds the permission " + string(h.permission) + ", which the caller lacks"
	case h.scope.Project != "":
		return "has authority in a project that the caller lacks"
	}
	return "holds a permission that the caller lacks"
}

// MayDisclose reports whether the caller may have a user's hashes and second
// factors. They lead to all that the user holds, so the caller needs hash.read
// wherever the user holds something, and not only in the user's tenant.
func MayDisclose(ctx context.Context, c *actions.Call, tables backend.Tables, account *backend.Account, now time.Time) (bool, error) {
	const permission = accountserver.PermissionHashRead
	if c.Caller.Can(permission, "") {
		return true, nil
	}
	if !c.Caller.Can(permission, account.Tenant) {
		return false, nil
	}
	judge := func(user *backend.Account, _ bool) error {
		held, err := holdingsOf(ctx, tables, user, now, false)
		if slices.ContainsFunc(held, func(h holding) bool { return !c.Caller.Can(permission, h.scope.Tenant) }) {
			return actions.Lacks(permission)
		}
		return err
	}
	err := newMailWalk(c, tables, judge).fromUser(ctx, account, false)
	if errors.Is(err, accountserver.CodeForbidden) {
		return false, nil
	}
	return err == nil, err
}

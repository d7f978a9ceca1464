package access

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// maxRankedMembers bounds the members that one change to a group is judged against.
const maxRankedMembers = 1000

// editGroup finds a group of which the caller holds every permission. A protected
// one must also be the caller's own, or in a tenant that it administers.
func editGroup(ctx context.Context, tx *actions.Tx, name string) (*backend.Group, error) {
	group, err := reachGroup(ctx, tx.Call, tx, name)
	if err != nil {
		return nil, err
	}
	if group.Protected {
		h := protectedGroup(group)
		if has, err := h.heldBy(ctx, tx, tx.Caller); err != nil {
			return nil, err
		} else if !has {
			return nil, accountserver.CodeForbidden.Errorf("the group is protected, and the caller is neither in it nor an administrator of its tenant")
		}
	}
	return group, mustHoldAllOf(ctx, tx, backend.SubjectGroup, group.ID)
}

// checkJoin judges giving a group a member of this tenant, or enabling it. The member
// gets the group's certificates, and those with a grant over the group get the member.
func checkJoin(ctx context.Context, tx *actions.Tx, group *backend.Group, tenant string) error {
	held, err := certificateHoldings(ctx, tx, "", []string{group.ID}, tx.Now)
	if err != nil {
		return err
	}
	grants, err := tx.Grants().List(ctx, backend.GrantFilter{OverGroupID: &group.ID}, backend.Span{})
	if err != nil {
		return err
	}
	for _, grant := range grants {
		held = append(held, holding{
			permission: grant.Permission, scope: actions.Scope{Tenant: tenant},
			what: "has a grant of " + string(grant.Permission) + " over its members, so this needs that permission in their tenant",
		})
	}
	return mustHold(ctx, tx, "group", held...)
}

// ConfersAnything reports whether a group's members get a permission, a role, a
// certificate or protection by it.
func ConfersAnything(ctx context.Context, tx *actions.Tx, group *backend.Group) (bool, error) {
	rights, err := rightsOf(ctx, tx, group.ID)
	if err != nil {
		return false, err
	}
	certificates, err := certificateHoldings(ctx, tx, "", []string{group.ID}, tx.Now)
	return group.Protected || len(rights)+len(certificates) > 0, err
}

func demandsSecondFactor(group *backend.Group) bool {
	return group.RequireSecondFactor && !group.Disabled
}

// checkLiftForMembers judges ending a group's demand for a second factor. That turns
// each member's confined login sessions into full ones.
func checkLiftForMembers(ctx context.Context, tx *actions.Tx, group *backend.Group) error {
	if tx.Caller.IsAdmin() {
		return nil
	}
	members, err := tx.Members().List(ctx, backend.MemberFilter{GroupID: &group.ID}, backend.Span{Limit: maxRankedMembers + 1})
	if err != nil {
		return err
	}
	if group.AllUsers || len(members) > maxRankedMembers {
		return accountserver.CodeForbidden.Errorf("ending the demand for a second factor of all users, or of more than %d, needs an administrator of the whole server", maxRankedMembers)
	}
	for _, member := range members {
		account, err := backend.OrNil(tx.Accounts().ByID(ctx, member.UserID))
		if err == nil && account != nil {
			err = tx.CheckRank(ctx, api.EffectLift, account)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
)

// addAccess gives a page of users their groups, grants and identities. A group or a
// grant is shown to the readers of its tenant, as its own calls judge it. An export
// of one tenant keeps to what is within that.
func addAccess(ctx context.Context, c *actions.Call, tables backend.Tables, users []api.PortableUser, oneTenant bool) (withheld []string, err error) {
	byID, ids := map[string]*api.PortableUser{}, make([]string, len(users))
	for i := range users {
		byID[users[i].ID], ids[i] = &users[i], users[i].ID
	}
	members, memberErr := tables.Members().List(ctx, backend.MemberFilter{UserIDs: ids}, backend.Span{})
	grants, grantErr := tables.Grants().List(ctx, backend.GrantFilter{SubjectIDs: ids}, backend.Span{})
	identities, identityErr := tables.Identities().List(ctx, backend.IdentityFilter{UserIDs: ids}, backend.Span{})
	if err := errors.Join(memberErr, grantErr, identityErr); err != nil {
		return nil, err
	}
	shown := func(user *api.PortableUser, tenant string) bool {
		return c.Caller.Can(accountserver.PermissionAccessRead, tenant) && (!oneTenant || tenant == user.Tenant)
	}
	groups := map[string]*backend.Group{}
	for _, member := range members {
		group, known := groups[member.GroupID]
		if !known {
			if group, err = backend.OrNil(tables.Groups().Get(ctx, backend.GroupFilter{ID: &member.GroupID})); err != nil {
				return nil, err
			}
			groups[member.GroupID] = group
		}
		if user := byID[member.UserID]; group != nil && shown(user, group.Tenant) {
			user.Groups = append(user.Groups, group.Name)
		}
	}
	for _, grant := range grants {
		if user := byID[grant.SubjectID]; shown(user, grant.Tenant) {
			user.Grants = append(user.Grants, access.ViewGrant(grant).Portable())
		}
	}
	for _, identity := range identities {
		user := byID[identity.UserID]
		user.Identities = append(user.Identities, portableIdentity(identity))
	}
	// The store orders these by ids, which differ from server to server.
	for _, user := range byID {
		slices.Sort(user.Groups)
		slices.SortFunc(user.Grants, api.PortableGrant.Compare)
		slices.SortFunc(user.Identities, func(a, b api.PortableIdentity) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
		if !c.Caller.Can(accountserver.PermissionAccessRead, "") && (!oneTenant || !shown(user, user.Tenant)) {
			withheld = []string{"grants", "groups"}
		}
	}
	return withheld, nil
}

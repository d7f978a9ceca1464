package access

import (
	"context"
	"errors"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

// MembersTag is invalidated when a user joins or leaves the group with this id. So is that
// user's own tag, which covers its rights and its list of groups. RightsTag is not.
func MembersTag(groupID string) cache.Tag { return cache.Tag("members:" + groupID) }

// MemberChange lists the users who join and who leave a group.
type MemberChange struct {
	Add, Remove []*backend.Account
	// Source is that of the memberships which are made. See backend.Member.
	Source string
}

// ChangeMembers is group/add_member and group/remove_member for many users, with their
// checks, audit entries and events. It judges the group once, and not for each user.
// It passes over a user who is already as wanted.
func ChangeMembers(ctx context.Context, tx *actions.Tx, groupName string, change MemberChange) error {
	if len(change.Add)+len(change.Remove) == 0 {
		return nil
	}
	return judgeByPresentRights(ctx, tx, func() error {
		group, err := editGroup(ctx, tx, groupName)
		if err != nil {
			return err
		}
		return changeMembers(ctx, tx, group, change)
	})
}

// changeMembers takes a group from editGroup. Its cost does not depend on the group's size.
func changeMembers(ctx context.Context, tx *actions.Tx, group *backend.Group, change MemberChange) error {
	if group.AllUsers {
		tx.At("group").Fault("has every user, and no list of members")
		return tx.Err()
	}
	judgedTenants, changed := map[string]bool{}, false
	for _, account := range change.Add {
		switch {
		case !tx.Caller.Can(mayWrite, account.Tenant):
			return tx.Hidden("user")
		case group.Tenant != "" && group.Tenant != account.Tenant:
			tx.At("username").Fault("must be a user of the group's tenant")
			return tx.Err()
		case !judgedTenants[account.Tenant]:
			judgedTenants[account.Tenant] = true
			if err := checkJoin(ctx, tx, group, account.Tenant); err != nil {
				return err
			}
		}
		joined, err := join(ctx, tx, group, account, change.Source)
		if changed = changed || joined; err != nil {
			return err
		}
	}
	for _, account := range change.Remove {
		if !tx.Caller.Can(mayWrite, account.Tenant) {
			return tx.Hidden("user")
		}
		left, err := leave(ctx, tx, group, account)
		if changed = changed || left; err != nil {
			return err
		}
	}
	if !changed {
		return nil
	}
	tx.Invalidate(MembersTag(group.ID))
	return storeGroupChange(ctx, tx, group)
}

func join(ctx context.Context, tx *actions.Tx, group *backend.Group, account *backend.Account, source string) (joined bool, err error) {
	present, err := tx.Members().Get(ctx, backend.MemberFilter{GroupID: &group.ID, UserID: &account.ID})
	if err == nil && present.Source != "" && source == "" {
		// A caller now wants it too, so the provider may no longer end it.
		present.Source = ""
		err = tx.Members().Update(ctx, present)
	}
	if !errors.Is(err, backend.ErrNotFound) {
		return false, err
	}
	member := backend.Member{GroupID: group.ID, UserID: account.ID, Username: account.Name, Source: source, CreatedAt: backend.TimeOf(tx.Now)}
	tx.Invalidate(actions.AccountTag(account.Name))
	actions.NoteAs(tx, api.GroupAddMember.Path, aboutGroup(group, account), nil, new(viewMember(member)))
	return true, tx.Members().Insert(ctx, &member)
}

func leave(ctx context.Context, tx *actions.Tx, group *backend.Group, account *backend.Account) (left bool, err error) {
	filter := backend.MemberFilter{GroupID: &group.ID, UserID: &account.ID}
	member, err := backend.OrNil(tx.Members().Get(ctx, filter))
	if member == nil {
		return false, err
	}
	if demandsSecondFactor(group) {
		if err := tx.CheckRank(ctx, api.EffectLift, account); err != nil {
			return false, err
		}
	}
	tx.Invalidate(actions.AccountTag(account.Name))
	actions.NoteAs(tx, api.GroupRemoveMember.Path, aboutGroup(group, account), new(viewMember(*member)), nil)
	return true, rows(tx.Members(), filter)(ctx)
}

// storeGroupChange stores a group whose settings or members have changed, under a new version.
func storeGroupChange(ctx context.Context, tx *actions.Tx, group *backend.Group) error {
	group.Version, group.UpdatedAt = group.Version+1, backend.TimeOf(tx.Now)
	return tx.Groups().Update(ctx, group)
}

// raiseVersionsOfGroups is for the groups that a user is about to leave by its deletion or its move.
func raiseVersionsOfGroups(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil || after != nil && before.Tenant == after.Tenant {
		return nil
	}
	groups, err := allGroupsOf(ctx, tx, before.ID)
	for _, group := range groups {
		if err == nil && !group.AllUsers && (after == nil || group.Tenant != "") {
			err = storeGroupChange(ctx, tx, &group)
		}
	}
	return err
}

func editMembership(ctx context.Context, tx *actions.Tx, request *api.GroupMemberRequest) (*backend.Group, *backend.Account, error) {
	group, err := editGroup(ctx, tx, request.Group)
	if err != nil {
		return nil, nil, err
	}
	if group.AllUsers {
		tx.At("group").Fault("has every user, and no list of members")
	}
	account, err := tx.Accounts().ByName(ctx, validators.Fold(request.Username))
	if err := hide(tx.Call, "user", err, func() bool { return tx.Reaches(account) }); err != nil {
		return nil, nil, err
	}
	return group, account, tx.Err()
}

func addMember(ctx context.Context, tx *actions.Tx, request *api.GroupMemberRequest) (reply api.Empty, err error) {
	group, account, err := editMembership(ctx, tx, request)
	if err != nil {
		return reply, err
	}
	return reply, changeMembers(ctx, tx, group, MemberChange{Add: []*backend.Account{account}})
}

func removeMember(ctx context.Context, tx *actions.Tx, request *api.GroupMemberRequest) (reply api.Empty, err error) {
	group, account, err := editMembership(ctx, tx, request)
	if err != nil {
		return reply, err
	}
	if _, err := tx.Members().Get(ctx, backend.MemberFilter{GroupID: &group.ID, UserID: &account.ID}); err != nil {
		return reply, missing(tx.Call, "member", err)
	}
	return reply, changeMembers(ctx, tx, group, MemberChange{Remove: []*backend.Account{account}})
}

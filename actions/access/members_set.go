package access

import (
	"context"
	"errors"
	"maps"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// membersAtOnce is how many users join or leave in one transaction.
const membersAtOnce = 500

// memberChange is one user who joins a group, or leaves it.
type memberChange struct {
	username string
	// leaving is nil for a user who joins.
	leaving *backend.Member
}

// setMembers first checks every new name, so that a list with a mistake changes nothing.
// Each user then joins or leaves as in a call of its own.
func (s *Service) setMembers(ctx context.Context, c *actions.Call, request *api.GroupSetMembersRequest) (actions.Change[api.GroupSetMembersReply], error) {
	if len(request.Usernames) > api.MaxSetMembers {
		c.At("usernames").Fault("must be at most %d", api.MaxSetMembers)
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	// wanted has each name's place in the request.
	wanted := map[string]int{}
	for i, name := range slices.Backward(request.Usernames) {
		wanted[validators.Fold(name)] = i
	}
	if err := checkNewMembers(ctx, c, s.pipeline.Read(), request.Group, wanted); err != nil {
		return nil, err
	}
	var changes []memberChange
	var done int
	part := guarded(api.GroupSetMembers, func(ctx context.Context, tx *actions.Tx, _ *api.GroupSetMembersRequest) (reply api.GroupSetMembersReply, err error) {
		group, err := editGroup(ctx, tx, request.Group)
		if err == nil && done == 0 {
			changes, err = memberChanges(ctx, tx.Call, tx, group, wanted)
		}
		if err != nil {
			return reply, err
		}
		end := min(done+membersAtOnce, len(changes))
		for _, change := range changes[done:end] {
			if err := change.apply(ctx, tx, group); err != nil {
				return reply, err
			}
		}
		if end < len(changes) {
			tx.Continue(func() { done = end })
			return reply, nil
		}
		return viewChanges(changes), nil
	})
	return func(ctx context.Context, tx *actions.Tx) (api.GroupSetMembersReply, error) {
		return part(ctx, tx, request)
	}, nil
}

func checkNewMembers(ctx context.Context, c *actions.Call, tables backend.Tables, groupName string, wanted map[string]int) error {
	group, err := reachGroup(ctx, c, tables, groupName)
	if err != nil {
		return err
	}
	if group.AllUsers {
		c.At("group").Fault("has every user, and no list of members")
		return c.Err()
	}
	changes, err := memberChanges(ctx, c, tables, group, wanted)
	if err != nil {
		return err
	}
	for _, change := range changes {
		if change.leaving != nil {
			continue
		}
		field := c.At("usernames").Index(wanted[change.username])
		switch account, err := backend.OrNil(tables.Accounts().ByName(ctx, change.username)); {
		case err != nil:
			return err
		case account == nil || !c.Reaches(account):
			field.Fault("is not the name of a user")
		case group.Tenant != "" && group.Tenant != account.Tenant:
			field.Fault("must be a user of the group's tenant")
		}
	}
	return c.Err()
}

// memberChanges lists those who join before those who leave, so that a group of
// administrators is never empty. The caller leaves last, since it may act as a member.
func memberChanges(ctx context.Context, c *actions.Call, tables backend.Tables, group *backend.Group, wanted map[string]int) (changes []memberChange, err error) {
	members, err := tables.Members().List(ctx, backend.MemberFilter{GroupID: &group.ID}, backend.Span{Limit: api.MaxSetMembers + 1})
	if err != nil {
		return nil, err
	}
	if len(members) > api.MaxSetMembers {
		return nil, accountserver.CodeConflict.Errorf("the group has more than %d members: add and remove them one by one", api.MaxSetMembers)
	}
	joining := maps.Clone(wanted)
	var others, own []memberChange
	for i, member := range members {
		delete(joining, member.Username)
		if _, stays := wanted[member.Username]; stays {
			continue
		}
		if change := (memberChange{member.Username, &members[i]}); member.UserID == c.Caller.UserID {
			own = append(own, change)
		} else {
			others = append(others, change)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(joining)) {
		changes = append(changes, memberChange{username: name})
	}
	return slices.Concat(changes, others, own), nil
}

func (m memberChange) apply(ctx context.Context, tx *actions.Tx, group *backend.Group) error {
	request := &api.GroupMemberRequest{Group: group.Name, Username: m.username}
	if m.leaving == nil {
		_, err := addMember(ctx, tx, request)
		return err
	}
	account, err := tx.Accounts().ByID(ctx, m.leaving.UserID)
	if errors.Is(err, backend.ErrNotFound) {
		// Another program has deleted the user's LDAP entry.
		record(tx, aboutGroup(group, nil), new(viewMember(*m.leaving)), nil)
		return rows(tx.Members(), backend.MemberFilter{GroupID: &group.ID, UserID: &m.leaving.UserID})(ctx)
	}
	if err != nil {
		return err
	}
	request.Username = account.Name
	_, err = removeMember(ctx, tx, request)
	return err
}

func viewChanges(changes []memberChange) (reply api.GroupSetMembersReply) {
	for _, change := range changes {
		if change.leaving == nil {
			reply.Added = append(reply.Added, change.username)
		} else {
			reply.Removed = append(reply.Removed, change.username)
		}
	}
	slices.Sort(reply.Removed)
	return reply
}

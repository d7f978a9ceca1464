package access

import (
	"cmp"
	"context"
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

// difference is one user who joins a group, or leaves it.
type difference struct {
	username string
	// leaving is nil for a user who joins.
	leaving *backend.Member
}

// setMembers first checks every new name, so that a list with a mistake changes nothing.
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
	var changes []difference
	var done int
	return func(ctx context.Context, tx *actions.Tx) (reply api.GroupSetMembersReply, err error) {
		err = judgeByPresentRights(ctx, tx, func() error {
			group, err := editGroup(ctx, tx, request.Group)
			if err == nil && done == 0 {
				changes, err = differences(ctx, tx.Call, tx, group, wanted)
			}
			if err != nil {
				return err
			}
			end := min(done+membersAtOnce, len(changes))
			if end < len(changes) {
				tx.Continue(func() { done = end })
			} else {
				reply = viewChanges(changes)
			}
			return applyChanges(ctx, tx, group, changes[done:end])
		})
		return reply, err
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
	changes, err := differences(ctx, c, tables, group, wanted)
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

// differences lists those who join before those who leave, so that a group of
// administrators is never empty. The caller leaves last, since it may act as a member.
func differences(ctx context.Context, c *actions.Call, tables backend.Tables, group *backend.Group, wanted map[string]int) (changes []difference, err error) {
	members, err := tables.Members().List(ctx, backend.MemberFilter{GroupID: &group.ID}, backend.Span{Limit: api.MaxSetMembers + 1})
	if err != nil {
		return nil, err
	}
	if len(members) > api.MaxSetMembers {
		return nil, accountserver.CodeConflict.Errorf("the group has more than %d members: add and remove them one by one", api.MaxSetMembers)
	}
	joining := maps.Clone(wanted)
	var others, own []difference
	for i, member := range members {
		delete(joining, member.Username)
		if _, stays := wanted[member.Username]; stays {
			continue
		}
		if change := (difference{member.Username, &members[i]}); member.UserID == c.Caller.UserID {
			own = append(own, change)
		} else {
			others = append(others, change)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(joining)) {
		changes = append(changes, difference{username: name})
	}
	return slices.Concat(changes, others, own), nil
}

func applyChanges(ctx context.Context, tx *actions.Tx, group *backend.Group, changes []difference) error {
	var all MemberChange
	for _, change := range changes {
		if change.leaving == nil {
			account, err := tx.Accounts().ByName(ctx, change.username)
			if err != nil {
				return actions.Missing("user", err)
			}
			all.Add = append(all.Add, account)
			continue
		}
		account, err := backend.OrNil(tx.Accounts().ByID(ctx, change.leaving.UserID))
		if err != nil {
			return err
		}
		// A membership outlasts an LDAP entry that another program has deleted.
		all.Remove = append(all.Remove, cmp.Or(account, &backend.Account{ID: change.leaving.UserID, Name: change.username, Tenant: group.Tenant}))
	}
	return changeMembers(ctx, tx, group, all)
}

func viewChanges(changes []difference) (reply api.GroupSetMembersReply) {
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

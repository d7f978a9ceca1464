package access

import (
	"cmp"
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

// namesAtOnce is how many users one query looks up.
const namesAtOnce = 200

// difference is one user who joins a group, leaves it, or is kept in it.
type difference struct {
	userID, username string
	kind             differenceKind
}

type differenceKind int

const (
	joins differenceKind = iota
	leaves
	// isKept is for a member whom a provider's claims put there, and may no longer take out.
	isKept
)

// setMembers first checks every new name, so that a list with a mistake changes nothing.
func (s *Service) setMembers(ctx context.Context, c *actions.Call, request *api.GroupSetMembersRequest) (actions.Change[api.GroupSetMembersReply], error) {
	if len(request.Usernames) > api.MaxSetMembers {
		c.At("usernames").Fault("must be at most %d", api.MaxSetMembers)
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	wanted, err := findWanted(ctx, c, s.pipeline.Read(), request)
	if err != nil {
		return nil, err
	}
	var changes []difference
	var done int
	return func(ctx context.Context, tx *actions.Tx) (reply api.GroupSetMembersReply, err error) {
		err = judgeByPresentRights(ctx, tx, func() error {
			group, err := editGroup(ctx, tx, request.Group)
			if err == nil && done == 0 {
				changes, err = differences(ctx, tx, group, wanted)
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

// findWanted returns the names of the listed users by their ids. The name that a membership
// repeats cannot be trusted, since another program may rename or replace an LDAP entry.
func findWanted(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.GroupSetMembersRequest) (map[string]string, error) {
	group, err := reachGroup(ctx, c, tables, request.Group)
	if err != nil {
		return nil, err
	}
	if group.AllUsers {
		c.At("group").Fault("has every user, and no list of members")
		return nil, c.Err()
	}
	members, err := allMembers(ctx, tables, group)
	if err != nil {
		return nil, err
	}
	isMember := map[string]bool{}
	for _, member := range members {
		isMember[member.UserID] = true
	}
	place := map[string]int{}
	for i, name := range slices.Backward(request.Usernames) {
		place[validators.Fold(name)] = i
	}
	wanted := map[string]string{}
	for names := range slices.Chunk(slices.Sorted(maps.Keys(place)), namesAtOnce) {
		accounts, err := tables.Accounts().Search(ctx, backend.AccountQuery{Names: names, Limit: len(names)})
		if err != nil {
			return nil, err
		}
		found := map[string]*backend.Account{}
		for _, account := range accounts {
			found[account.Name], wanted[account.ID] = account, account.Name
		}
		for _, name := range names {
			switch account, field := found[name], c.At("usernames").Index(place[name]); {
			case account != nil && isMember[account.ID]:
			case account == nil || !c.Reaches(account):
				field.Fault("is not the name of a user")
			case group.Tenant != "" && group.Tenant != account.Tenant:
				field.Fault("must be a user of the group's tenant")
			}
		}
	}
	return wanted, c.Err()
}

func allMembers(ctx context.Context, tables backend.Tables, group *backend.Group) ([]backend.Member, error) {
	members, err := tables.Members().List(ctx, backend.MemberFilter{GroupID: &group.ID}, backend.Span{Limit: api.MaxSetMembers + 1})
	if len(members) > api.MaxSetMembers {
		return nil, accountserver.CodeConflict.Errorf("the group has more than %d members: add and remove them one by one", api.MaxSetMembers)
	}
	return members, err
}

// differences lists those who join before those who leave, so that a group of
// administrators is never empty. The caller leaves last, since it may act as a member.
func differences(ctx context.Context, tx *actions.Tx, group *backend.Group, wanted map[string]string) (changes []difference, err error) {
	members, err := allMembers(ctx, tx, group)
	if err != nil {
		return nil, err
	}
	joining := maps.Clone(wanted)
	var others, own []difference
	for _, member := range members {
		delete(joining, member.UserID)
		switch name, stays := wanted[member.UserID]; {
		case stays && member.Source != "":
			changes = append(changes, difference{member.UserID, name, isKept})
		case stays:
		case member.UserID == tx.Caller.UserID:
			own = append(own, difference{member.UserID, member.Username, leaves})
		default:
			others = append(others, difference{member.UserID, member.Username, leaves})
		}
	}
	for id, name := range joining {
		changes = append(changes, difference{id, name, joins})
	}
	slices.SortFunc(changes, func(a, b difference) int { return cmp.Compare(a.username, b.username) })
	return slices.Concat(changes, others, own), nil
}

func applyChanges(ctx context.Context, tx *actions.Tx, group *backend.Group, changes []difference) error {
	var all MemberChange
	for _, change := range changes {
		account, err := tx.Accounts().ByID(ctx, change.userID)
		if change.kind == leaves && errors.Is(err, backend.ErrNotFound) {
			// A membership outlasts an LDAP entry that another program has deleted.
			account, err = &backend.Account{ID: change.userID, Name: change.username, Tenant: group.Tenant}, nil
		}
		switch {
		case err != nil:
			return actions.Missing("user", err)
		case change.kind == leaves:
			all.Remove = append(all.Remove, account)
		default:
			all.Add = append(all.Add, account)
		}
	}
	return changeMembers(ctx, tx, group, all)
}

func viewChanges(changes []difference) (reply api.GroupSetMembersReply) {
	for _, change := range changes {
		switch change.kind {
		case joins:
			reply.Added = append(reply.Added, change.username)
		case leaves:
			reply.Removed = append(reply.Removed, change.username)
		}
	}
	slices.Sort(reply.Removed)
	return reply
}

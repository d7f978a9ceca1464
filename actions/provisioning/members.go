package provisioning

import (
	"context"
	"maps"
	"slices"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
)

// maxMemberChanges bounds how long one request holds up the other writes.
const maxMemberChanges = 5000

// presentMembers returns the Source of each membership, by user id. It reads only those
// of the users that are named, unless it needs the whole list.
func presentMembers(ctx context.Context, tx *actions.Tx, group *backend.Group, named []string, whole bool) (map[string]string, error) {
	batches := slices.Collect(slices.Chunk(named, backend.IDsPerQuery))
	if whole {
		batches = [][]string{nil}
	}
	sources := map[string]string{}
	for _, ids := range batches {
		members, err := readMembers(ctx, tx, group, ids)
		if err != nil {
			return nil, err
		}
		for _, member := range members {
			sources[member.UserID] = member.Source
		}
	}
	return sources, nil
}

func changeMembers(ctx context.Context, tx *actions.Tx, group *backend.Group, members scimmodel.SetChange) error {
	wanted := members.Wanted
	present, err := presentMembers(ctx, tx, group, slices.Collect(maps.Keys(wanted)), members.Whole)
	if err != nil {
		return err
	}
	var joining, leaving []string
	for id, member := range wanted {
		// Adding a member whom a provider's claims have put there makes it stay.
		if source, is := present[id]; member && (!is || source != "") {
			joining = append(joining, id)
		}
	}
	for id := range present {
		if !wanted[id] {
			leaving = append(leaving, id)
		}
	}
	if len(joining)+len(leaving) > maxMemberChanges {
		return invalid(scimmodel.TooMany, "one request may add and remove at most %d members, and this one has %d", maxMemberChanges, len(joining)+len(leaving))
	}
	var change access.MemberChange
	if change.Add, err = memberAccounts(ctx, tx, group, joining, true); err != nil {
		return err
	}
	if change.Remove, err = memberAccounts(ctx, tx, group, leaving, false); err != nil {
		return err
	}
	return access.ChangeMembers(ctx, tx, group.Name, change)
}

// memberAccounts passes over a leaving user whom another program has deleted from a directory.
func memberAccounts(ctx context.Context, tx *actions.Tx, group *backend.Group, ids []string, joining bool) (accounts []*backend.Account, err error) {
	slices.Sort(ids)
	for _, id := range ids {
		account, err := backend.OrNil(accountByID(ctx, tx, id))
		switch {
		case err != nil:
			return nil, err
		case account == nil && !joining:
		case account == nil, !tx.Reaches(account), joining && (IsDeleted(account) || group.Tenant != "" && group.Tenant != account.Tenant):
			return nil, invalid(scimmodel.InvalidValue, "the member %.100q is not the id of a user who can be in this group", id)
		default:
			accounts = append(accounts, account)
		}
	}
	return accounts, nil
}

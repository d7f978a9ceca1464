package access

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/validators"
)

// groupsAtOnce bounds a transaction of numberOldGroups.
const groupsAtOnce = 50

// setGID gives a group the number that is asked for, or for 0 the next free one. A
// number that is chosen may own files on any tenant's hosts, or be a system group's.
func setGID(ctx context.Context, tx *actions.Tx, group *backend.Group, gid int64) (err error) {
	field := tx.At("gid")
	switch {
	case gid == 0 || !field.Check(validators.GID(gid)):
	case !tx.Caller.Can(mayWrite, ""):
		field.Deny("can be chosen only with the permission " + string(mayWrite) + " everywhere")
	case tx.Rules.UID(gid) != nil && !tx.Caller.IsAdmin():
		field.Deny("is outside the range of UIDs, where only an administrator may choose it")
	}
	if err := tx.Err(); err != nil {
		return err
	}
	if gid == 0 {
		group.GID, err = tx.NextGID(ctx)
		return err
	}
	group.GID = gid
	if err = tx.ClaimGID(ctx, gid); errors.Is(err, accountserver.CodeConflict) {
		refusal := accountserver.CodeConflict.Errorf("the GID %d is or was that of another group, or the UID of a user", gid)
		refusal.Fields = map[string][]string{"gid": {"is taken"}}
		return refusal
	}
	return err
}

// numberOldGroups gives a GID to each group that a release without them made.
func (s *Service) numberOldGroups(ctx context.Context) error {
	unnumbered := backend.GroupFilter{GID: new(int64(0))}
	for {
		if count, err := s.pipeline.Read().Groups().Count(ctx, unnumbered); count == 0 || err != nil {
			return err
		}
		err := s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
			groups, err := tx.Groups().List(ctx, unnumbered, backend.Span{Limit: groupsAtOnce})
			for i := 0; i < len(groups) && err == nil; i++ {
				if groups[i].GID, err = tx.NextGID(ctx); err == nil {
					err = tx.Groups().Update(ctx, &groups[i])
				}
			}
			tx.Invalidate(RightsTag)
			return err
		})
		if err != nil {
			return err
		}
	}
}

// guardPrimaryGroup judges a new primary group as it would a new membership, since
// that is what hosts take it for.
func guardPrimaryGroup(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if after == nil || after.GID == 0 || tx.Caller.IsAdmin() {
		return nil
	}
	kept := before != nil && before.GID == after.GID
	if kept && before.Tenant == after.Tenant {
		return nil
	}
	group, err := backend.OrNil(tx.Groups().Get(ctx, backend.GroupFilter{GID: &after.GID}))
	switch {
	case err != nil:
		return err
	case kept && (group == nil || group.Tenant == "" || group.Tenant == after.Tenant):
		return nil
	case group != nil && tx.Caller.Can(mayWrite, group.Tenant) && reaches(tx.Call, group.Tenant) && (group.Tenant == "" || group.Tenant == after.Tenant):
		if _, err = editGroup(ctx, tx, group.Name); err != nil {
			return err
		}
		return checkJoin(ctx, tx, group, after.Tenant)
	case group == nil && reaches(tx.Call, "") && tx.Rules.UID(after.GID) == nil:
		if err := actions.CheckFree(ctx, tx, backend.UIDName(after.GID), tx.Now); !errors.Is(err, accountserver.CodeConflict) {
			return err
		}
	}
	refusal := accountserver.CodeForbidden.Errorf("the gid must be that of a group to which the caller could add the user")
	refusal.Fields = map[string][]string{"gid": {"is not the caller's to give"}}
	return refusal
}

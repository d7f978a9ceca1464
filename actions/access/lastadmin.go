package access

import (
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// keepAdmin refuses unless an administrator other than this user remains.
func keepAdmin(ctx context.Context, tx *actions.Tx, exceptUserID string) error {
	has, err := hasWorkingAdmin(ctx, tx, exceptUserID)
	if err == nil && !has {
		return accountserver.CodeConflict.Errorf("this would remove the last administrator")
	}
	return err
}

// hasWorkingAdmin reports whether someone who holds admin everywhere can use
// it: a user who may sign in, or a principal with a credential that works.
func hasWorkingAdmin(ctx context.Context, tx *actions.Tx, exceptUserID string) (bool, error) {
	grants, err := tx.Grants().List(ctx, adminGrants(), backend.Span{})
	if err != nil {
		return false, err
	}
	for _, grant := range grants {
		var works bool
		switch grant.SubjectKind {
		case backend.SubjectUser:
			works, err = userWorks(ctx, tx, grant.SubjectID, exceptUserID)
		case backend.SubjectGroup:
			works, err = groupWorks(ctx, tx, grant.SubjectID, exceptUserID)
		case backend.SubjectPrincipal:
			works, err = principalWorks(ctx, tx, grant.SubjectID)
		}
		if works || err != nil {
			return works, err
		}
	}
	return false, nil
}

func userWorks(ctx context.Context, tx *actions.Tx, id, exceptUserID string) (bool, error) {
	account, err := tx.Accounts().ByID(ctx, id)
	// Another program may have deleted it from a directory.
	if errors.Is(err, backend.ErrNotFound) {
		return false, nil
	}
	return err == nil && id != exceptUserID && account.CanSignIn(tx.Now), err
}

func groupWorks(ctx context.Context, tx *actions.Tx, id, exceptUserID string) (bool, error) {
	group, err := tx.Groups().Get(ctx, backend.GroupFilter{ID: &id})
	if err != nil || group.Disabled {
		return false, err
	}
	members, err := tx.Members().List(ctx, backend.MemberFilter{GroupID: &id}, backend.Span{})
	for _, member := range members {
		if works, err := userWorks(ctx, tx, member.UserID, exceptUserID); works || err != nil {
			return works, err
		}
	}
	return false, err
}

func principalWorks(ctx context.Context, tx *actions.Tx, id string) (bool, error) {
	principal, err := tx.Principals().Get(ctx, backend.PrincipalFilter{ID: &id})
	if err != nil || principal.Disabled {
		return false, err
	}
	keys, err := tx.APIKeys().List(ctx, backend.APIKeyFilter{SubjectID: &id}, backend.Span{})
	if err != nil {
		return false, err
	}
	for _, key := range keys {
		if !key.Disabled && !key.ExpiresAt.Passed(tx.Now) && (!key.Narrowed || slices.Contains(key.Permissions.V, accountserver.PermissionAdmin)) {
			return true, nil
		}
	}
	bindings, err := tx.Bindings().List(ctx, backend.BindingFilter{PrincipalID: &id}, backend.Span{})
	return slices.ContainsFunc(bindings, func(b backend.Binding) bool { return !b.Disabled }), err
}

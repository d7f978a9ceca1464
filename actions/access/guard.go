package access

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// guardAccount holds every change of a user to this topic's rules, whichever
// call makes it.
func guardAccount(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if after != nil && (before == nil || before.Tenant != after.Tenant) {
		field := "tenant"
		if tx.Descriptor.Path == api.UserCreate.Path {
			field = "user.tenant"
		}
		if err := checkTenant(ctx, tx, field, after.Tenant); err != nil {
			return err
		}
	}
	if err := guardMail(ctx, tx, before, after); err != nil || before == nil {
		return err
	}
	if after != nil && before.Tenant != after.Tenant {
		if err := guardMove(tx.Caller, before.Tenant, after.Tenant); err != nil {
			return err
		}
	}
	if after == nil || changesControl(before, after) {
		if err := MustCover(ctx, tx, before); err != nil {
			return err
		}
	}
	if tx.Caller != actions.System && before.CanSignIn(tx.Now) && (after == nil || !after.CanSignIn(tx.Now)) {
		return guardLastAdmin(ctx, tx, before)
	}
	return nil
}

// dropLostRights removes the grants, roles and memberships of a deleted user,
// and those that a moved user had in its old tenant.
func dropLostRights(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	switch {
	case before == nil:
		return nil
	case after == nil:
		return forgetSubject(ctx, tx, before.ID)
	case before.Tenant != after.Tenant && before.Tenant != "":
		return leaveTenant(ctx, tx, before)
	}
	return nil
}

func changesSecrets(before, after *backend.Account) bool {
	return before.PasswordHash != after.PasswordHash || !backend.Same(before.Credentials, after.Credentials)
}

// changesControl reports whether a change bears on who can act as the user.
func changesControl(before, after *backend.Account) bool {
	return before.Email != after.Email || before.EmailVerified != after.EmailVerified || before.Tenant != after.Tenant ||
		before.Status != after.Status || before.ExpiresAt != after.ExpiresAt || before.UID != after.UID || changesSecrets(before, after)
}

func guardLastAdmin(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	rights, err := userRights(ctx, tx, account)
	if err != nil || !rights.Allow(accountserver.PermissionAdmin, actions.Scope{}) {
		return err
	}
	return keepAdmin(ctx, tx, account.ID)
}

// guardMove keeps a caller from bringing a user to where it may do more with it,
// such as read its identifiers or its hash.
func guardMove(caller *actions.Caller, from, to string) error {
	for _, permission := range accountserver.Permissions() {
		if caller.Can(permission, to) && !caller.Can(permission, from) {
			return accountserver.CodeForbidden.Errorf("the move would give the caller the permission %s over the user", permission)
		}
	}
	return nil
}

// leaveTenant takes from a user what it had in the tenant that it moves out of.
func leaveTenant(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	groups, err := allGroupsOf(ctx, tx, account.ID)
	if err != nil {
		return err
	}
	deletions := []func(context.Context) error{
		rows(tx.Grants(), backend.GrantFilter{SubjectID: &account.ID, Tenant: &account.Tenant}),
		rows(tx.ProjectRoles(), backend.ProjectRoleFilter{SubjectID: &account.ID, Tenant: &account.Tenant}),
	}
	for _, group := range groups {
		if group.Tenant == account.Tenant {
			deletions = append(deletions, rows(tx.Members(), backend.MemberFilter{GroupID: &group.ID, UserID: &account.ID}))
		}
	}
	return deleteAll(ctx, deletions...)
}

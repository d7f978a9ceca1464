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
	if err := guardMail(ctx, tx, before, after); err != nil {
		return err
	}
	if before == nil {
		return guardNewAccount(ctx, tx, after)
	}
	if err := guardEffect(ctx, tx, before, after); err != nil {
		return err
	}
	if tx.Caller != actions.System && before.CanSignIn(tx.Now) && (after == nil || !after.CanSignIn(tx.Now)) {
		return CheckNotLastAdmin(ctx, tx, before)
	}
	return nil
}

// guardNewAccount counts a first password as something that lasts, and so a contact
// address, to which one can be mailed.
func guardNewAccount(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	if account.PasswordHash == "" && account.Email == "" && !gainsResourcePassword(nil, account) &&
		backend.Same(account.Credentials, backend.Credentials{TOTPRequired: account.Credentials.TOTPRequired}) {
		return nil
	}
	return MustStandOnSecondFactor(ctx, tx)
}

// guardEffect checks rank for what a change really does, whatever its call declares.
func guardEffect(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	moves := after != nil && before.Tenant != after.Tenant
	if moves {
		if err := guardMove(tx.Caller, before.Tenant, after.Tenant); err != nil {
			return err
		}
	}
	effect := effectOf(before, after)
	if tx.HasRank(effect, before.ID) {
		return nil
	}
	r, err := newRanking(ctx, tx, effect)
	if err != nil {
		return err
	}
	r.leavingTenant = moves
	return r.check(ctx, before)
}

// markDisabledInTenant records that a user was disabled, or made inactive, by a
// caller whose say ends at the user's tenant.
func markDisabledInTenant(_ context.Context, tx *actions.Tx, before, after *backend.Account) error {
	plainlyDisabled := func(a *backend.Account) bool {
		return a != nil && a.Status == accountserver.UserInactive && a.DisabledFor == ""
	}
	if plainlyDisabled(after) && !plainlyDisabled(before) && !tx.Caller.Can(accountserver.PermissionUserWrite, "") {
		after.DisabledFor = backend.DisabledInTenant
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

// CheckNotLastAdmin refuses the loss of a user without whom no administrator could call.
// The server's own work asks by this, since the guard on accounts lets it pass.
func CheckNotLastAdmin(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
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

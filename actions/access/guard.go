package access

import (
	"context"
	"errors"
	"slices"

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
	if after == nil || changesControl(before, after) {
		if err := MustCover(ctx, tx, before); err != nil {
			return err
		}
	}
	if tx.Caller != actions.System && before.CanSignIn(tx.Now) && (after == nil || !after.CanSignIn(tx.Now)) {
		if err := guardLastAdmin(ctx, tx, before); err != nil {
			return err
		}
	}
	switch {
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

// guardMail keeps a caller from the mail that resets another's password: by
// taking that user's contact address as a mailbox, alias or list, or by taking
// over the account or the list that receives it.
func guardMail(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if after == nil || tx.Caller.IsAdmin() {
		return nil
	}
	had := map[backend.Name]bool{}
	for _, name := range before.Names() {
		had[name] = true
	}
	seized := before != nil && !actsFor(tx, before) && changesControl(before, after)
	for _, r := range after.Resources {
		exposed := seized || before != nil && !actsFor(tx, before) && changesAdmins(before.Resource(r.ID), &r)
		for _, name := range r.Names() {
			if name.Space != backend.SpaceMail || had[name] && !exposed {
				continue
			}
			if err := coverContacts(ctx, tx, name.Value, after.ID, !had[name]); err != nil {
				return err
			}
		}
	}
	return nil
}

func changesAdmins(before, after *backend.Resource) bool {
	return before != nil && before.Settings.List != nil && after.Settings.List != nil &&
		!slices.Equal(before.Settings.List.Admins, after.Settings.List.Admins)
}

// coverContacts judges the users, other than its owner, whose contact address
// this is. A new address is refused as taken, which tells nothing of them.
func coverContacts(ctx context.Context, tx *actions.Tx, address, ownerID string, isNew bool) error {
	users, err := tx.Accounts().Search(ctx, backend.AccountQuery{Email: address})
	if err != nil {
		return err
	}
	for _, user := range users {
		if user.ID == ownerID {
			continue
		}
		err := MustCover(ctx, tx, user)
		if err == nil {
			err = MustCoverSSH(ctx, tx, user)
		}
		beyond := user.EmailVerified && !actsFor(tx, user) && !tx.Caller.Can(accountserver.PermissionUserWrite, user.Tenant)
		if isNew && (beyond || errors.Is(err, accountserver.CodeForbidden)) {
			return accountserver.CodeConflict.Errorf("the address %s is taken", address)
		}
		if err != nil {
			return err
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

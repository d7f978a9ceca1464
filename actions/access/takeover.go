package access

import (
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// MustCoverTakeover refuses a caller who would gain something by acting as the
// user: a permission, an SSH grant, or either through the users whose contact
// address it receives. Ask it before adding a way in that is kept outside the account.
func MustCoverTakeover(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	return takeover{}.cover(ctx, tx, account)
}

// takeover holds the ids of the users that have been judged already. It ends the
// recursion when two users each receive the other's mail.
type takeover map[string]bool

func (judged takeover) cover(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	if judged[account.ID] || actsFor(tx, account) {
		return nil
	}
	judged[account.ID] = true
	if err := MustCover(ctx, tx, account); err != nil {
		return err
	}
	if err := MustCoverSSH(ctx, tx, account); err != nil || tx.Caller.IsAdmin() {
		return err
	}
	for _, name := range account.Names() {
		if name.Space != backend.SpaceMail {
			continue
		}
		if err := judged.coverContacts(ctx, tx, name.Value, false); err != nil {
			return err
		}
	}
	return nil
}

// coverContacts judges the users whose contact address this is. A new address is
// refused as taken, which tells nothing of them.
func (judged takeover) coverContacts(ctx context.Context, tx *actions.Tx, address string, isNew bool) error {
	users, err := tx.Accounts().Search(ctx, backend.AccountQuery{Email: address})
	if err != nil {
		return err
	}
	taken := isNew && slices.ContainsFunc(users, func(user *backend.Account) bool {
		return !judged[user.ID] && user.EmailVerified && !actsFor(tx, user) && !tx.Caller.Can(accountserver.PermissionUserWrite, user.Tenant)
	})
	for i := 0; i < len(users) && err == nil && !taken; i++ {
		err = judged.cover(ctx, tx, users[i])
	}
	if taken || isNew && errors.Is(err, accountserver.CodeForbidden) {
		return accountserver.CodeConflict.Errorf("the address %s is taken", address)
	}
	return err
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
	byAnother := before != nil && !actsFor(tx, before)
	seized := byAnother && OpensAccount(before, after)
	for _, r := range after.Resources {
		redirected := byAnother && setsAdmins(before.Resource(r.ID), &r)
		for _, name := range r.Names() {
			if name.Space != backend.SpaceMail || had[name] && !seized && !redirected {
				continue
			}
			// A mailbox opens only to its owner, but a list's admins get its owner's mail too.
			judged := takeover{after.ID: !redirected}
			if err := judged.coverContacts(ctx, tx, name.Value, !had[name]); err != nil {
				return err
			}
		}
	}
	return nil
}

// setsAdmins reports whether after is a list that is new, or has other admins.
func setsAdmins(before, after *backend.Resource) bool {
	return after.Settings.List != nil &&
		(before == nil || before.Settings.List == nil || !slices.Equal(before.Settings.List.Admins, after.Settings.List.Admins))
}

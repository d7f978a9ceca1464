package access

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// MustCover refuses, as forbidden, a caller who lacks something that the user
// holds. Ask it before anything that would let the caller act as that user. The
// user itself (but for a narrowed key), the server, and a call in which the user
// proved who it is, pass.
func MustCover(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	if actsFor(tx, account) {
		return nil
	}
	return coverUser(ctx, tx, account)
}

// actsFor reports whether the call may count as the user's own. A narrowed key or
// certificate does not count: by setting a new password or address, its holder
// would get the permissions that it was made without.
func actsFor(tx *actions.Tx, account *backend.Account) bool {
	itself := tx.Caller.UserID == account.ID && tx.Caller.Lists(accountserver.PermissionAdmin) && !issued(tx.Caller)
	return itself || tx.Caller == actions.System || tx.Proved(account.ID)
}

// coverUser counts disabled groups, which may be enabled later. It leaves out
// the group of all users for a caller who could make a user of its own.
func coverUser(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	groups, err := allGroupsOf(ctx, tx, account.ID)
	if err != nil {
		return err
	}
	ids := []string{account.ID}
	for _, group := range groups {
		if !group.AllUsers || !tx.Caller.Can(accountserver.PermissionUserWrite, account.Tenant) {
			ids = append(ids, group.ID)
		}
	}
	return cover(ctx, tx, backend.SubjectUser, ids...)
}

// mustCoverPrincipal is MustCover for a principal. The host's principal always
// counts as an administrator, since the host may make it one again.
func mustCoverPrincipal(ctx context.Context, tx *actions.Tx, principal *backend.Principal) error {
	if principal.Name == hostPrincipal && !tx.Caller.IsAdmin() {
		return outranked(backend.SubjectPrincipal)
	}
	return cover(ctx, tx, backend.SubjectPrincipal, principal.ID)
}

func cover(ctx context.Context, tx *actions.Tx, kind backend.SubjectKind, subjectIDs ...string) error {
	rights, err := rightsOf(ctx, tx, subjectIDs...)
	if err != nil || len(rights) == 0 {
		return err
	}
	caller, err := presentCaller(ctx, tx)
	if err != nil {
		return err
	}
	for permission, scopes := range rights {
		for scope := range scopes {
			if !caller.CanIn(permission, scope) {
				return outranked(kind)
			}
		}
	}
	return nil
}

// outranked is the refusal of a caller who holds less than its target. It does not
// say which permission is lacking, since that might be one in another tenant.
func outranked(kind backend.SubjectKind) error {
	return accountserver.CodeForbidden.Errorf("the %s holds a permission that the caller lacks", kind)
}

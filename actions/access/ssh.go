package access

import (
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// OpensAccount reports whether a change could let someone new act as the user.
// One that only shuts the user out, now or sooner, cannot.
func OpensAccount(before, after *backend.Account) bool {
	rest := *after
	if after.Status == accountserver.UserInactive {
		rest.Status = before.Status
	}
	if after.ExpiresAt != 0 && (before.ExpiresAt == 0 || after.ExpiresAt < before.ExpiresAt) {
		rest.ExpiresAt = before.ExpiresAt
	}
	return changesControl(before, &rest)
}

// MustCoverSSH is MustCover for a user's SSH grants, which only a holder of
// ssh.write could give itself. It counts groups as MustCover does.
func MustCoverSSH(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	return MustCoverSSHIn(ctx, tx, account, account.Tenant)
}

// MustCoverSSHIn is MustCoverSSH for a user who will be in tenant after the
// change. The memberships that a move takes from the user do not count.
func MustCoverSSHIn(ctx context.Context, tx *actions.Tx, account *backend.Account, tenant string) error {
	if actsFor(tx, account) || tx.Caller.Can(accountserver.PermissionSSHWrite, "") {
		return nil
	}
	groups, err := allGroupsOf(ctx, tx, account.ID)
	if err != nil {
		return err
	}
	var groupIDs []string
	leaves := account.Tenant != "" && account.Tenant != tenant
	for _, group := range groups {
		if leaves && group.Tenant == account.Tenant && !group.AllUsers {
			continue
		}
		if !group.AllUsers || !tx.Caller.Can(accountserver.PermissionUserWrite, account.Tenant) {
			groupIDs = append(groupIDs, group.ID)
		}
	}
	filters := []backend.SSHGrantFilter{{UserID: &account.ID}}
	for ids := range slices.Chunk(groupIDs, idsPerQuery) {
		filters = append(filters, backend.SSHGrantFilter{GroupIDs: ids})
	}
	for _, filter := range filters {
		grants, err := tx.SSHGrants().List(ctx, filter, backend.Span{})
		if err != nil {
			return err
		}
		if slices.ContainsFunc(grants, func(g backend.SSHGrant) bool { return !g.Ended(tx.Now) }) {
			return accountserver.CodeForbidden.Errorf("the user has SSH grants, so this needs the permission %s", accountserver.PermissionSSHWrite)
		}
	}
	return nil
}

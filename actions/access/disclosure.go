package access

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// MayDisclose reports whether the caller may have a user's hashes and second
// factors. They lead to all that the user holds, so the caller needs hash.read
// wherever the user holds something, and not only in the user's tenant.
func MayDisclose(ctx context.Context, tables backend.Tables, caller *actions.Caller, account *backend.Account) (bool, error) {
	const permission = accountserver.PermissionHashRead
	if caller.Can(permission, "") {
		return true, nil
	}
	groups, err := allGroupsOf(ctx, tables, account.ID)
	if err != nil {
		return false, err
	}
	ids := []string{account.ID}
	for _, group := range groups {
		// Rights that every user holds give the caller nothing new.
		if !group.AllUsers {
			ids = append(ids, group.ID)
		}
	}
	rights, err := rightsOf(ctx, tables, ids...)
	if err != nil {
		return false, err
	}
	for _, scopes := range rights {
		for scope := range scopes {
			if !caller.Can(permission, scope.Tenant) {
				return false, nil
			}
		}
	}
	return caller.Can(permission, account.Tenant), nil
}

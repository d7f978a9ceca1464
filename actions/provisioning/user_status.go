package provisioning

import (
	"context"
	"regexp"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
	"accountserver/validators"
)

// leaverName is what Entra calls a user whom it has soft-deleted: the object's id, and then the old name.
var leaverName = regexp.MustCompile(`^[0-9a-fA-F]{32}(.+)$`)

// dropLeaverPrefixes keeps the name and the address of a user who is being disabled. To change
// them can be refused where disabling is not, and would then leave the user active at every retry.
func dropLeaverPrefixes(account *backend.Account, user scimmodel.Resource) {
	drop := func(values map[string]string, key, stored string) {
		if match := leaverName.FindStringSubmatch(values[key]); match != nil && validators.Fold(match[1]) == validators.Fold(stored) {
			values[key] = match[1]
		}
	}
	drop(user.Values, scimmodel.UserName, account.Name)
	drop(contactItem(user), "value", account.Email)
}

// disable remembers that a user was unverified, or disabling and enabling would get past checkNoStranger.
func disable(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	unverified := account.Status == accountserver.UserUnverified
	if err := nest(ctx, tx, api.UserDisable, api.UserRequest{Username: account.Name}); err != nil || !unverified {
		return err
	}
	return nest(ctx, tx, api.UserUpdate, api.UserUpdateRequest{Username: account.Name, Attributes: map[string]*string{unverifiedAttribute: new("true")}})
}

// checkNoStranger refuses a user that anyone may have signed up as. A client finds users
// by name, and would hand that person whatever is meant for its own user of the name.
func checkNoStranger(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	if account.Status != accountserver.UserUnverified && account.Attributes[unverifiedAttribute] == "" {
		return nil
	}
	if has, err := HasCredentials(ctx, tx, account); !has {
		return err
	}
	return refusal(accountserver.CodeConflict, "name",
		"userName is taken by an unverified user who has credentials, and may be someone else: an operator can enable, rename or delete that user")
}

// HasCredentials reports whether someone has a way in as the user, or will once it is active.
// Unlike auth's HasCredential it counts a resource's password, which a stranger would keep too.
func HasCredentials(ctx context.Context, tables backend.Tables, account *backend.Account) (bool, error) {
	held := account.Credentials
	if account.PasswordHash != "" || held.Recovery != nil || len(held.Passkeys)+len(held.AppPasswords)+len(held.SSHKeys) > 0 ||
		slices.ContainsFunc(account.Resources, func(r backend.Resource) bool { return r.PasswordHash != "" }) {
		return true, nil
	}
	return tables.Identities().Any(ctx, backend.IdentityFilter{UserID: &account.ID})
}

package oidc

import (
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	maxListed           = 100
	maxDescriptionChars = 1000
	// maxRankedUsers bounds the checks of rank in one transaction.
	maxRankedUsers = 1000
)

// applySettings changes the fields that are given, and returns the call's faults.
func applySettings(ctx context.Context, tx *actions.Tx, client *backend.OIDCClient, given *api.OIDCClientUpdateRequest) error {
	address := func(field actions.Field, uri string) (string, error) {
		return field.Take(validators.RedirectURI(uri, client.Public())), nil
	}
	group := func(field actions.Field, name string) (string, error) {
		found, err := backend.OrNil(access.FindGroup(ctx, tx, name))
		switch {
		case found == nil || !tx.Caller.Can(accountserver.PermissionAdmin, found.Tenant):
			fault(field, err, "is not a group")
		case client.Tenant != "" && found.Tenant != "" && found.Tenant != client.Tenant:
			field.Fault("is a group of another tenant")
		default:
			return found.ID, nil
		}
		return "", err
	}
	// Were it another tenant's, that tenant's administrators could get tokens that this client accepts.
	other := func(field actions.Field, name string) (string, error) {
		found, err := reachClient(ctx, tx.Call, tx, name)
		if found == nil || found.Tenant != client.Tenant {
			fault(field, err, "is not a client with the same tenant as this one")
			return "", err
		}
		return found.ID, nil
	}
	for _, list := range []struct {
		name          string
		stored, given *[]string
		check         func(actions.Field, string) (string, error)
	}{
		{"redirect_uris", &client.RedirectURIs.V, given.RedirectURIs, address},
		{"post_logout_redirect_uris", &client.PostLogoutRedirectURIs.V, given.PostLogoutRedirectURIs, address},
		{"groups", &client.GroupIDs.V, given.Groups, group},
		{"introspects", &client.Introspects.V, given.Introspects, other},
	} {
		if err := setList(tx.At(list.name), list.stored, list.given, list.check); err != nil {
			return err
		}
	}
	if len(client.RedirectURIs.V)+len(client.Introspects.V) == 0 {
		tx.At("redirect_uris").Fault("is required, unless the client introspects the tokens of others")
	}
	if client.Public() && len(client.Introspects.V) > 0 {
		tx.At("introspects").Fault("is not for a public client, which cannot prove who it is")
	}
	actions.Assign(&client.RequireSecondFactor, given.RequireSecondFactor)
	if given.SigningAlgorithm != nil {
		if client.SigningAlgorithm = string(*given.SigningAlgorithm); !slices.Contains(given.SigningAlgorithm.Values(), client.SigningAlgorithm) {
			tx.At("signing_algorithm").Fault("must be RS256 or ES256")
		}
	}
	if given.Description != nil {
		client.Description = tx.At("description").Take(validators.Text(*given.Description, maxDescriptionChars))
	}
	actions.Assign(&client.Disabled, given.Disabled)
	return tx.Err()
}

// fault blames the field only if the store answered.
func fault(field actions.Field, storeErr error, message string) {
	if storeErr == nil {
		field.Fault("%s", message)
	}
}

// setList replaces stored by what check makes of each given item, without repeats.
func setList(field actions.Field, stored, given *[]string, check func(actions.Field, string) (string, error)) error {
	if given == nil {
		return nil
	}
	if len(*given) > maxListed {
		field.Fault("must have at most %d items", maxListed)
		return nil
	}
	*stored = nil
	for i, item := range *given {
		value, err := check(field.Index(i), item)
		if err != nil {
			return err
		}
		if !slices.Contains(*stored, value) {
			*stored = append(*stored, value)
		}
	}
	return nil
}

// opensWayIn reports whether a change could let someone act as a user who could not before.
func opensWayIn(before, after *backend.OIDCClient) bool {
	gains := func(old, current []string) bool {
		return slices.ContainsFunc(current, func(item string) bool { return !slices.Contains(old, item) })
	}
	admitsMore := len(before.GroupIDs.V) > 0 && (len(after.GroupIDs.V) == 0 || gains(before.GroupIDs.V, after.GroupIDs.V))
	return admitsMore || gains(before.RedirectURIs.V, after.RedirectURIs.V) || gains(before.Introspects.V, after.Introspects.V) ||
		gains(before.PostLogoutRedirectURIs.V, after.PostLogoutRedirectURIs.V) ||
		before.RequireSecondFactor && !after.RequireSecondFactor || before.Disabled && !after.Disabled
}

// checkRankOverUsers refuses a caller who may not open a way in to the client's users,
// as a new secret or address would. Those are the users who have signed in to it.
func checkRankOverUsers(ctx context.Context, tx *actions.Tx, changed, client *backend.OIDCClient) error {
	if err := access.MustStandOnSecondFactor(ctx, tx); err != nil || tx.Caller.IsAdmin() {
		return err
	}
	// Its tokens then open another service, to which anyone in the tenant may have an account.
	others, err := tx.OIDCClients().List(ctx, backend.OIDCClientFilter{Tenants: []string{client.Tenant}}, backend.Span{Limit: maxRankedUsers + 1})
	if err != nil {
		return err
	}
	accepted := slices.ContainsFunc(others, func(other backend.OIDCClient) bool { return slices.Contains(other.Introspects.V, client.ID) })
	if accepted || len(changed.Introspects.V) > 0 || len(others) > maxRankedUsers {
		return accountserver.CodeForbidden.Errorf("the client may share tokens with another by introspects, so this needs an administrator of the whole server")
	}
	groups, err := groupsOfClient(ctx, tx, client)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(groups, func(g backend.Group) bool { return !tx.Caller.Can(accountserver.PermissionAdmin, g.Tenant) }) {
		return accountserver.CodeForbidden.Errorf("the client is limited to a group outside its tenant, so this needs an administrator of the whole server")
	}
	uses, err := tx.OIDCUses().List(ctx, backend.OIDCUseFilter{ClientID: &client.ID}, backend.Span{Limit: maxRankedUsers + 1})
	if err != nil {
		return err
	}
	if len(uses) > maxRankedUsers {
		return accountserver.CodeForbidden.Errorf("the client has more than %d users, so this needs an administrator of the whole server", maxRankedUsers)
	}
	for _, use := range uses {
		account, err := backend.OrNil(tx.Accounts().ByID(ctx, use.UserID))
		if account != nil && account.Tenant == client.Tenant {
			err = tx.CheckRank(ctx, api.EffectOpen, account)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

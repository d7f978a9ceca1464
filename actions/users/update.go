package users

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

func update(ctx context.Context, tx *actions.Tx, request *api.UserUpdateRequest) (api.UserReply, error) {
	Apply(tx, tx.At(""), tx.Account, request)
	return saved(ctx, tx)
}

// Apply sets the given fields of an edited account. What is wrong with them, or
// beyond the caller, goes to the call's faults under field.
func Apply(tx *actions.Tx, field actions.Field, account *backend.Account, request *api.UserUpdateRequest) {
	for _, f := range plainFields {
		f.update(tx, field, account, request)
	}
	// An owner may change none of the fields below.
	given := func(name string, present bool) bool { return present && notOwner(tx, field.At(name)) }
	if given("email", request.Email != nil) {
		email := field.At("email").Optional(*request.Email, validators.ContactAddress)
		account.Email, account.EmailVerified = email, account.EmailVerified && email == account.Email
	}
	if given("email_verified", request.EmailVerified != nil) {
		if account.EmailVerified = *request.EmailVerified; account.EmailVerified && account.Email == "" {
			field.At("email_verified").Fault("needs an email")
		}
	}
	if given("uid", request.UID != nil) && *request.UID != account.UID && field.At("uid").Check(tx.Rules.UID(*request.UID)) {
		account.UID = *request.UID
	}
	if given("tenant", request.Tenant != nil) {
		account.Tenant = field.At("tenant").Optional(*request.Tenant, validators.Label)
		if permission := tx.Descriptor.Access.Permission; !tx.Caller.Can(permission, account.Tenant) {
			field.At("tenant").Deny("must be one in which the caller has the permission " + string(permission))
		}
	}
	if given("roles", request.Roles != nil) {
		account.Roles = roles(field.At("roles"), request.Roles)
	}
	if given("expires_at", request.ExpiresAt != nil) {
		setExpiry(account, expiry(field.At("expires_at"), *request.ExpiresAt), tx.Now)
	}
	if given("totp_required", request.TOTPRequired != nil) {
		account.Credentials.TOTPRequired = *request.TOTPRequired
	}
	if given("attributes", request.Attributes != nil) {
		for name, value := range request.Attributes {
			setAttribute(field.At("attributes"), account, name, value)
		}
		checkAttributeCount(field.At("attributes"), account)
	}
}

package users

import (
	"reflect"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/structs"
)

// ownerRight says whether a user may change a field of its own account.
type ownerRight bool

const (
	ownerMayChange    ownerRight = true
	ownerMayNotChange ownerRight = false
)

// plainField sets one field of an account, if the request gives it. Faults go
// under parent.
type plainField struct {
	create func(c *actions.Call, parent actions.Field, account *backend.Account, user *api.NewUser)
	update func(tx *actions.Tx, parent actions.Field, account *backend.Account, request *api.UserUpdateRequest)
}

// plain takes the name that a field has in backend.Account and api.NewUser, and
// as a pointer in api.UserUpdateRequest. check returns the value to store. It
// gets the zero value only from an update, which thereby clears the field.
func plain[T comparable](goName string, owner ownerRight, check func(*actions.Call, actions.Field, T) T) plainField {
	stored := structs.Field[backend.Account, T](goName)
	created := structs.Field[api.NewUser, T](goName)
	updated := structs.Field[api.UserUpdateRequest, *T](goName)
	declared, _ := reflect.TypeFor[api.NewUser]().FieldByName(goName)
	name := structs.JSONName(declared)
	return plainField{
		create: func(c *actions.Call, parent actions.Field, account *backend.Account, user *api.NewUser) {
			var zero T
			if value := *created(user); value != zero {
				*stored(account) = check(c, parent.At(name), value)
			}
		},
		update: func(tx *actions.Tx, parent actions.Field, account *backend.Account, request *api.UserUpdateRequest) {
			if value := *updated(request); value != nil && (owner == ownerMayChange || notOwner(tx, parent.At(name))) {
				*stored(account) = check(tx.Call, parent.At(name), *value)
			}
		},
	}
}

// notOwner denies the field to a caller who acts as the account's owner.
func notOwner(tx *actions.Tx, field actions.Field) bool {
	if tx.AsOwner() {
		field.Deny("cannot be changed by the account's owner")
		return false
	}
	return true
}

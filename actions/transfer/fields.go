package transfer

import (
	"reflect"

	"accountserver"
	"accountserver/api"
	"accountserver/internal/structs"
)

// A user's fields have the same names in each of its forms, so a new one needs
// nothing in this package. An export starts from accountserver.User rather than
// the stored account, so that no credential can be copied by its name.
var (
	copyToPortable = structs.Copier[api.PortableUser, accountserver.User]()
	copyToNewUser  = structs.Copier[api.NewUser, api.PortableUser]()
)

// updatable has the positions of each field that api.PortableUser has, and to
// which api.UserUpdateRequest has a pointer.
var updatable = func() (positions []struct{ user, request int }) {
	for to := range reflect.TypeFor[api.UserUpdateRequest]().Fields() {
		if from, ok := reflect.TypeFor[api.PortableUser]().FieldByName(to.Name); ok && to.Type == reflect.PointerTo(from.Type) {
			positions = append(positions, struct{ user, request int }{from.Index[0], to.Index[0]})
		}
	}
	return positions
}()

// asUpdate returns a request that points to the user's fields. It leaves out the
// empty ones, unless complete says that they are known to be empty.
func asUpdate(user *api.PortableUser, complete func(field string) bool) *api.UserUpdateRequest {
	request := &api.UserUpdateRequest{}
	from, to := reflect.ValueOf(user).Elem(), reflect.ValueOf(request).Elem()
	for _, position := range updatable {
		if value := from.Field(position.user); !value.IsZero() || complete(structs.JSONName(from.Type().Field(position.user))) {
			to.Field(position.request).Set(value.Addr())
		}
	}
	return request
}

package transfer_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// The forms that a user takes.
var (
	stored   = reflect.TypeFor[backend.Account]()
	shown    = reflect.TypeFor[accountserver.User]()
	created  = reflect.TypeFor[api.NewUser]()
	updated  = reflect.TypeFor[api.UserUpdateRequest]()
	exported = reflect.TypeFor[api.PortableUser]()

	forms = []reflect.Type{stored, shown, created, updated, exported}
)

// partial lists the fields that only some forms have, with those forms. Every
// other field must be in all of them.
var partial = map[string][]reflect.Type{
	// The server sets these, and an import keeps them.
	"ID CreatedAt UpdatedAt PasswordChangedAt": {stored, shown, exported},
	// Other calls change these.
	"Name Status Resources": {stored, shown, created, exported},
	// An update names its user.
	"Username": {updated},
	// It is stored in Credentials.
	"TOTPRequired": {shown, created, updated, exported},
	// These are too, and have calls of their own.
	"SSHKeys": {exported},
	// These are secret.
	"PasswordHash Credentials": {stored, exported},
	// These follow from the secrets.
	"PasswordScheme": {stored, shown},
	"HasPassword MustChangePassword Has2FA HasEncryptionKeys EncryptionPublicKey": {shown},
	// Each server counts these for itself.
	"Version": {stored, shown},
	"AddedAt": {stored},
	// DisabledFor travels as Expired.
	"DisabledFor": {stored},
	"Expired":     {exported},
	// These have tables of their own.
	"Identifiers Consents Groups Grants Identities": {exported},
}

func formsOf(field string) []reflect.Type {
	for fields, some := range partial {
		if slices.Contains(strings.Fields(fields), field) {
			return some
		}
	}
	return forms
}

func TestEveryFormOfAUserHasEveryField(t *testing.T) {
	var names []string
	for _, form := range forms {
		for field := range form.Fields() {
			names = append(names, field.Name)
		}
	}
	for fields := range partial {
		names = append(names, strings.Fields(fields)...)
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		for _, form := range forms {
			_, has := form.FieldByName(name)
			if wanted := slices.Contains(formsOf(name), form); wanted && !has {
				t.Errorf("%s lacks %s: add it, or say in partial why it is left out", form, name)
			} else if has && !wanted {
				t.Errorf("%s has %s, and partial says that it does not", form, name)
			}
		}
	}
}

package sql

import (
	"database/sql"
	"fmt"
	"reflect"

	"accountserver/backend"
	"accountserver/internal/structs"
)

// userRow is an account as its row has it: with NULL for what it lacks, which
// unique indexes pass over.
type userRow struct {
	backend.Account
	uid         sql.NullInt64
	email       sql.NullString
	attributes  backend.JSON[map[string]string]
	roles       backend.JSON[[]string]
	credentials backend.JSON[backend.Credentials]
}

func (u *userRow) account() *backend.Account {
	a := u.Account
	a.UID, a.Email, a.Attributes, a.Roles, a.Credentials = u.uid.Int64, u.email.String, u.attributes.V, u.roles.V, u.credentials.V
	return &a
}

// userField is how one field of an account is written to its column, and where
// that column is scanned to.
type userField struct {
	value  func(*backend.Account) any
	target func(*userRow) any
}

// nullableFields are the fields that are stored as NULL when they are empty.
var nullableFields = map[string]userField{
	"UID": {
		value:  func(a *backend.Account) any { return orNull(a.UID, a.UID != 0) },
		target: func(u *userRow) any { return &u.uid },
	},
	"Email": {
		value:  func(a *backend.Account) any { return orNull(a.Email, a.Email != "") },
		target: func(u *userRow) any { return &u.email },
	},
	"Attributes": {
		value: func(a *backend.Account) any {
			return orNull(backend.JSON[map[string]string]{V: a.Attributes}, len(a.Attributes) > 0)
		},
		target: func(u *userRow) any { return &u.attributes },
	},
	"Roles": {
		value:  func(a *backend.Account) any { return orNull(backend.JSON[[]string]{V: a.Roles}, len(a.Roles) > 0) },
		target: func(u *userRow) any { return &u.roles },
	},
	"Credentials": {
		value: func(a *backend.Account) any {
			return orNull(backend.JSON[backend.Credentials]{V: a.Credentials}, !backend.Same(a.Credentials, backend.Credentials{}))
		},
		target: func(u *userRow) any { return &u.credentials },
	},
}

func orNull[T any](value T, present bool) any {
	if !present {
		return nil
	}
	return value
}

// The table users has a column for each field of backend.Account but Resources,
// under the field's name in snake case. The first two are id and name.
var userColumns, userFields = func() (columns []string, fields []userField) {
	for field := range reflect.TypeFor[backend.Account]().Fields() {
		if field.Name == "Resources" {
			continue
		}
		mapped, nullable := nullableFields[field.Name]
		if !nullable {
			mapped = scalarField(field)
		}
		columns, fields = append(columns, structs.SnakeCase(field.Name)), append(fields, mapped)
	}
	return columns, fields
}()

// scalarField gives the driver built-in types, since database/sql converts a
// named type such as backend.Time slowly, and again for each row.
func scalarField(field reflect.StructField) userField {
	switch field.Type.Kind() {
	case reflect.String:
		return fieldAt(field.Index[0], reflect.Value.String)
	case reflect.Int64:
		return fieldAt(field.Index[0], reflect.Value.Int)
	case reflect.Bool:
		return fieldAt(field.Index[0], reflect.Value.Bool)
	}
	panic(fmt.Sprintf("backend.Account.%s is no string, int64 or bool: add it to nullableFields", field.Name))
}

// fieldAt reaches the field of backend.Account at index, whose underlying type is T.
func fieldAt[T string | int64 | bool](index int, read func(reflect.Value) T) userField {
	in := func(a *backend.Account) reflect.Value { return reflect.ValueOf(a).Elem().Field(index) }
	return userField{
		value:  func(a *backend.Account) any { return read(in(a)) },
		target: func(u *userRow) any { return in(&u.Account).Addr().Convert(reflect.TypeFor[*T]()).Interface() },
	}
}

// userValues returns the values of writtenColumns.
func userValues(a *backend.Account) []any {
	values := make([]any, len(userFields), len(userFields)+len(searchColumns))
	for i, field := range userFields {
		values[i] = field.value(a)
	}
	return append(values, searchValues(a)...)
}

// targets returns where userColumns are scanned to, with room for those of a
// resource. One result serves all the rows of a query.
func (u *userRow) targets() []any {
	targets := make([]any, len(userFields), len(userFields)+len(resourceColumns))
	for i, field := range userFields {
		targets[i] = field.target(u)
	}
	return targets
}

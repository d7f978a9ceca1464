//go:build !short

package migration_test

import (
	"context"
	"fmt"
	"path/filepath"
	"reflect"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/sql"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// eachValue visits every string, number and flag under v, by its path. It first gives
// whatever is nil or empty one element.
func eachValue(path string, v reflect.Value, visit func(path string, v reflect.Value)) {
	switch v.Kind() {
	case reflect.Struct:
		for field, value := range v.Fields() {
			eachValue(path+"."+field.Name, value, visit)
		}
	case reflect.Pointer:
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		eachValue(path, v.Elem(), visit)
	case reflect.Slice:
		if v.Len() == 0 {
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		}
		eachValue(path, v.Index(0), visit)
	case reflect.Map:
		if v.IsNil() {
			v.Set(reflect.MakeMap(v.Type()))
		}
		key, value := reflect.ValueOf("key"), reflect.New(v.Type().Elem()).Elem()
		if held := v.MapIndex(key); held.IsValid() {
			value.Set(held)
		}
		eachValue(path, value, visit)
		v.SetMapIndex(key, value)
	default:
		visit(path, v)
	}
}

func change(v reflect.Value, n int) {
	switch {
	case v.CanInt():
		v.SetInt(v.Int() + 5000 + int64(n))
	case v.CanUint():
		v.SetUint(v.Uint() + 1)
	case v.Kind() == reflect.Bool:
		v.SetBool(!v.Bool())
	default:
		v.SetString(fmt.Sprint(v.String(), "v", n))
	}
}

// fullAccount has a value in every field, also in one that is added later. Its one
// resource has the settings of every type.
func fullAccount() (a *backend.Account, paths []string) {
	a = &backend.Account{}
	eachValue("", reflect.ValueOf(a), func(path string, v reflect.Value) {
		paths = append(paths, path)
		change(v, len(paths))
	})
	// The stores read a meaning into these.
	a.Status, a.Resources[0].Type, a.ExpiresAt = accountserver.UserInactive, accountserver.ResourceEmail, 4700000000000
	a.PasswordHash, a.PasswordScheme = "$argon2id$v=19$m=19456,t=2,p=1$c2FsdHNhbHQ$aGFzaGhhc2g", "argon2id"
	a.Credentials.SSHKeys[0] = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8g laptop"
	return a, paths
}

func TestEveryFieldMovesBothWaysAndIsCompared(t *testing.T) {
	t.Parallel()
	slapd := servers.SharedSlapd(t)
	m := move{h.Start(t, h.Options{}), t, h.LDAPConfig(slapd.URI, slapd.NewBase(t)), "sql", "ldap"}
	m.Stop()
	store, err := sql.OpenSQLite(t.Context(), filepath.Join(m.DataDir, "accounts.db"))
	h.Check(t, err)
	defer store.Close()
	save := func(before, after *backend.Account) {
		t.Helper()
		h.Check(t, store.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error { return tx.Accounts().Save(ctx, before, after) }))
	}
	backfill := func() *h.Caller {
		admin := m.enter("write_both")
		h.Equal(t, "users to copy", h.Must(t, admin, api.MigrationBackfill, api.MigrationPageRequest{}).Queued, 1)
		m.settled()
		return admin
	}
	full, paths := fullAccount()
	save(nil, full)
	backfill()
	m.enter("new_only")
	save(full, nil)

	m.from, m.to = m.to, m.from
	admin := backfill()
	back, err := store.Read().Accounts().ByID(t.Context(), full.ID)
	h.Check(t, err)
	h.Equal(t, "the account after both moves", back, full)

	for _, path := range paths {
		changed, _ := fullAccount()
		eachValue("", reflect.ValueOf(changed), func(at string, v reflect.Value) {
			if at == path {
				change(v, 0)
			}
		})
		save(full, nil)
		save(nil, changed)
		if len(h.Must(t, admin, api.MigrationDiff, api.MigrationPageRequest{}).Differences) == 0 {
			t.Errorf("the diff overlooks Account%s", path)
		}
		save(changed, nil)
		save(nil, full)
	}
	m.settled()
}

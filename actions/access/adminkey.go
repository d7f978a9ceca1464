package access

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// The principal and the key that the host makes for the first administrator.
const (
	hostPrincipal = "admin"
	hostKeyName   = "admin.key"
)

// HasAdmin reports whether anyone holds admin everywhere.
func HasAdmin(ctx context.Context, tables backend.Tables) (bool, error) {
	count, err := tables.Grants().Count(ctx, adminGrants())
	return count > 0, err
}

func adminGrants() backend.GrantFilter {
	return backend.GrantFilter{Permission: new(accountserver.PermissionAdmin), Tenant: new(""), ProjectID: new("")}
}

// KnowsKey reports whether the store has this API key.
func KnowsKey(ctx context.Context, tables backend.Tables, key string) (bool, error) {
	count, err := tables.APIKeys().Count(ctx, backend.APIKeyFilter{Digest: new(secrets.Digest(key))})
	return count > 0, err
}

// InstallAdminKey makes key that of the principal "admin", which it makes,
// enables and grants admin as needed. It revokes the key that it made before,
// since one that is lost may be found by someone else.
func InstallAdminKey(ctx context.Context, tx *actions.Tx, key string) error {
	now := backend.TimeOf(tx.Now)
	principal, err := tx.Principals().Get(ctx, backend.PrincipalFilter{Name: new(hostPrincipal)})
	if errors.Is(err, backend.ErrNotFound) {
		principal, err = &backend.Principal{ID: backend.NewID(), Name: hostPrincipal, CreatedAt: now}, nil
	}
	if err != nil {
		return err
	}
	principal.Disabled = false
	if err := tx.Principals().Put(ctx, principal); err != nil {
		return err
	}
	err = tx.Grants().Insert(ctx, &backend.Grant{
		ID: backend.NewID(), SubjectKind: backend.SubjectPrincipal, SubjectID: principal.ID, SubjectName: principal.Name,
		Permission: accountserver.PermissionAdmin, CreatedAt: now,
	})
	if err != nil && !errors.Is(err, backend.ErrDuplicate) {
		return err
	}
	if _, err := tx.APIKeys().Delete(ctx, backend.APIKeyFilter{SubjectID: &principal.ID, Name: new(hostKeyName)}); err != nil {
		return err
	}
	stored := backend.APIKey{
		ID: backend.NewID(), Name: hostKeyName, Digest: secrets.Digest(key),
		SubjectKind: backend.SubjectPrincipal, SubjectID: principal.ID, SubjectName: principal.Name, CreatedAt: now,
	}
	tx.Invalidate(RightsTag)
	tx.Raise("apikey.create", actions.Subject{Object: "key:" + stored.ID})
	return tx.APIKeys().Insert(ctx, &stored)
}

package sql

import (
	"database/sql"
	"strings"

	"accountserver"
	"accountserver/backend"
)

// The columns, in the order of the values and targets below.
var (
	userColumns = strings.Fields(`id name version uid status disabled_for tenant email email_verified
		display_name first_name last_name lang shard attributes roles created_at added_at updated_at expires_at
		password_hash password_scheme password_changed_at credentials`)
	resourceColumns = strings.Fields(`id position type name parent_id status resume_status suspended
		shard original_shard description created_at settings`)
)

func qualified(alias string, columns []string) string {
	return alias + "." + strings.Join(columns, ", "+alias+".")
}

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

func userValues(a *backend.Account) []any {
	return []any{
		a.ID, a.Name, a.Version, orNull(a.UID, a.UID != 0), string(a.Status), string(a.DisabledFor), a.Tenant,
		orNull(a.Email, a.Email != ""), a.EmailVerified, a.DisplayName, a.FirstName, a.LastName, a.Lang, a.Shard,
		orNull(backend.JSON[map[string]string]{V: a.Attributes}, len(a.Attributes) > 0),
		orNull(backend.JSON[[]string]{V: a.Roles}, len(a.Roles) > 0),
		int64(a.CreatedAt), int64(a.AddedAt), int64(a.UpdatedAt), int64(a.ExpiresAt),
		a.PasswordHash, a.PasswordScheme, int64(a.PasswordChangedAt),
		orNull(backend.JSON[backend.Credentials]{V: a.Credentials}, !backend.Same(a.Credentials, backend.Credentials{})),
	}
}

func orNull[T any](value T, present bool) any {
	if !present {
		return nil
	}
	return value
}

func (u *userRow) targets() []any {
	return []any{
		&u.ID, &u.Name, &u.Version, &u.uid, (*string)(&u.Status), (*string)(&u.DisabledFor), &u.Tenant,
		&u.email, &u.EmailVerified, &u.DisplayName, &u.FirstName, &u.LastName, &u.Lang, &u.Shard,
		&u.attributes, &u.roles, timeTarget(&u.CreatedAt), timeTarget(&u.AddedAt), timeTarget(&u.UpdatedAt), timeTarget(&u.ExpiresAt),
		&u.PasswordHash, &u.PasswordScheme, timeTarget(&u.PasswordChangedAt), &u.credentials,
	}
}

func timeTarget(t *backend.Time) *int64 { return (*int64)(t) }

func (u *userRow) account() *backend.Account {
	a := u.Account
	a.UID, a.Email, a.Attributes, a.Roles, a.Credentials = u.uid.Int64, u.email.String, u.attributes.V, u.roles.V, u.credentials.V
	return &a
}

// resourceRow is all NULL where a join found a user with no resources.
type resourceRow struct {
	id, kind, name, parentID, status, resumeStatus, shard, originalShard, description sql.NullString

	position, createdAt sql.NullInt64
	suspended           sql.NullBool
	settings            backend.JSON[accountserver.ResourceSettings]
}

func resourceValues(r *backend.Resource, position int) []any {
	return []any{
		r.ID, int64(position), string(r.Type), r.Name, r.ParentID, string(r.Status), string(r.ResumeStatus), r.Suspended,
		r.Shard, r.OriginalShard, r.Description, int64(r.CreatedAt), backend.JSON[accountserver.ResourceSettings]{V: r.Settings},
	}
}

func (r *resourceRow) targets() []any {
	return []any{
		&r.id, &r.position, &r.kind, &r.name, &r.parentID, &r.status, &r.resumeStatus, &r.suspended,
		&r.shard, &r.originalShard, &r.description, &r.createdAt, &r.settings,
	}
}

func (r *resourceRow) resource() backend.Resource {
	return backend.Resource{
		ID: r.id.String, Type: accountserver.ResourceType(r.kind.String), Name: r.name.String, ParentID: r.parentID.String,
		Status:       accountserver.ResourceStatus(r.status.String),
		ResumeStatus: accountserver.ResourceStatus(r.resumeStatus.String), Suspended: r.suspended.Bool,
		Shard: r.shard.String, OriginalShard: r.originalShard.String, Description: r.description.String,
		CreatedAt: backend.Time(r.createdAt.Int64), Settings: r.settings.V,
	}
}

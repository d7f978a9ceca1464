package sql

import (
	"database/sql"
	"strings"
	"sync"

	"accountserver"
	"accountserver/backend"
)

// resourceColumns are in the order of the values and targets below.
var resourceColumns = strings.Fields(`id position type name parent_id status resume_status suspended
	shard original_shard description created_at settings password_hash password_changed_at`)

// qualified selects columns as expressions with no name. SQLite's driver otherwise copies
// the name and the declared type of each for every query, which costs as much as the values.
func qualified(alias string, columns []string) string {
	const unnamed = " AS ''"
	return "+" + alias + "." + strings.Join(columns, unnamed+", +"+alias+".") + unnamed
}

// joinedRow is where a user with one of its resources is scanned to.
type joinedRow struct {
	user     userRow
	resource resourceRow
	targets  []any
}

// joinedRows spares each read the reflection that finds the targets.
var joinedRows = sync.Pool{New: func() any {
	row := new(joinedRow)
	row.targets = append(row.user.targets(), row.resource.targets()...)
	return row
}}

// resourceRow is all NULL where a join found a user with no resources.
type resourceRow struct {
	id, kind, name, parentID, status, resumeStatus, shard, originalShard, description, passwordHash sql.NullString

	position, createdAt, passwordChangedAt sql.NullInt64
	suspended                              sql.NullBool
	settings                               backend.JSON[accountserver.ResourceSettings]
}

func resourceValues(r *backend.Resource, position int) []any {
	return []any{
		r.ID, int64(position), string(r.Type), r.Name, r.ParentID, string(r.Status), string(r.ResumeStatus), r.Suspended,
		r.Shard, r.OriginalShard, r.Description, int64(r.CreatedAt), backend.JSON[accountserver.ResourceSettings]{V: r.Settings},
		r.PasswordHash, int64(r.PasswordChangedAt),
	}
}

func (r *resourceRow) targets() []any {
	return []any{
		&r.id, &r.position, &r.kind, &r.name, &r.parentID, &r.status, &r.resumeStatus, &r.suspended,
		&r.shard, &r.originalShard, &r.description, &r.createdAt, &r.settings, &r.passwordHash, &r.passwordChangedAt,
	}
}

func (r *resourceRow) resource() backend.Resource {
	return backend.Resource{
		ID: r.id.String, Type: accountserver.ResourceType(r.kind.String), Name: r.name.String, ParentID: r.parentID.String,
		Status:       accountserver.ResourceStatus(r.status.String),
		ResumeStatus: accountserver.ResourceStatus(r.resumeStatus.String), Suspended: r.suspended.Bool,
		Shard: r.shard.String, OriginalShard: r.originalShard.String, Description: r.description.String,
		CreatedAt: backend.Time(r.createdAt.Int64), Settings: r.settings.V,
		PasswordHash: r.passwordHash.String, PasswordChangedAt: backend.Time(r.passwordChangedAt.Int64),
	}
}

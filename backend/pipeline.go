package backend

import (
	"context"

	"accountserver/internal/secrets"
)

// PipelineTables is what every write leaves behind, whatever its topic.
type PipelineTables interface {
	// Audit is ordered by ID.
	Audit() Audit
	// Events is ordered by Revision.
	Events() Table[Event, EventFilter]
	Replies() Table[Reply, ReplyFilter]
	Holds() Table[Hold, HoldFilter]
	Settings() Table[Setting, SettingFilter]
}

// Audit is the audit log.
type Audit interface {
	Table[AuditEntry, AuditFilter]
	// Forget empties the Values of the last limit entries about this user whose IDs are
	// below beforeID. It returns the beforeID with which to go on, or 0 if none is left.
	Forget(ctx context.Context, username string, beforeID int64, limit int) (int64, error)
}

// AuditEntry records a change or a refusal.
type AuditEntry struct {
	ID         int64  `db:"id" key:"auto"`
	Time       Time   `db:"created_at"`
	Actor      string `db:"actor"`
	Credential string `db:"credential"`
	Call       string `db:"call_path"`
	Outcome    string `db:"outcome"`
	UserID     string `db:"user_id"`
	Username   string `db:"username"`
	Tenant     string `db:"tenant"`
	Object     string `db:"object"`
	Comment    string `db:"comment"`
	// Fields names what changed. Values has the old and the new value of each,
	// in the same order, until the user is deleted.
	Fields    JSON[[]string]    `db:"fields"`
	Values    JSON[[][2]string] `db:"field_values"`
	Revision  int64             `db:"revision"`
	RequestID string            `db:"request_id"`
}

// AuditFilter chooses audit entries.
type AuditFilter struct {
	BeforeID *int64   `db:"id" op:"<"`
	UserID   *string  `db:"user_id"`
	Username *string  `db:"username"`
	Actor    *string  `db:"actor"`
	Call     *string  `db:"call_path"`
	Object   *string  `db:"object"`
	Outcome  *string  `db:"outcome"`
	Tenants  []string `db:"tenant"`
	Since    *Time    `db:"created_at" op:">="`
	Until    *Time    `db:"created_at" op:"<"`
}

// Event is one entry of the change feed.
type Event struct {
	Revision    int64          `db:"revision" key:"true"`
	Type        string         `db:"type"`
	Time        Time           `db:"created_at"`
	Username    string         `db:"username"`
	Tenant      string         `db:"tenant"`
	Object      string         `db:"object"`
	ResourceIDs JSON[[]string] `db:"resource_ids"`
	Shards      JSON[[]string] `db:"shards"`
	// UserID is not stored as user_id, since an event outlasts its user.
	UserID string `db:"account_id"`
	// Details is "" for most events. It is sealed, since it names what a deleted user had.
	Details secrets.Sealed `db:"details"`
}

// EventFilter chooses events.
type EventFilter struct {
	After   *int64   `db:"revision" op:">"`
	Through *int64   `db:"revision" op:"<="`
	DatedBy *Time    `db:"created_at" op:"<="`
	Tenants []string `db:"tenant"`
}

// Reply is the first answer to a request with an idempotency key.
type Reply struct {
	// ID is a keyed digest of the caller and its key; Request, of the path and body.
	ID        string         `db:"id" key:"true"`
	Request   string         `db:"request"`
	Body      secrets.Sealed `db:"body"`
	Revision  string         `db:"revision"`
	UserID    string         `db:"user_id"`
	ExpiresAt Time           `db:"expires_at"`
}

// ReplyFilter chooses stored replies.
type ReplyFilter struct {
	ID        *string `db:"id"`
	UserID    *string `db:"user_id"`
	ExpiredBy *Time   `db:"expires_at" op:"<="`
}

// Hold keeps a name that was given up, or is reserved, from being taken. It stores
// digests, so that a deleted user's addresses cannot be read from it.
type Hold struct {
	Name string `db:"name_digest" key:"true"`
	// Owner is the digest of the deleted user's own name, or of a reserver's id.
	Owner     string `db:"owner_digest"`
	ExpiresAt Time   `db:"expires_at"`
}

// HoldFilter chooses holds.
type HoldFilter struct {
	Name      *string  `db:"name_digest"`
	Names     []string `db:"name_digest"`
	Owner     *string  `db:"owner_digest"`
	ExpiredBy *Time    `db:"expires_at" op:"<="`
}

// Setting is a small value that the server keeps for itself.
type Setting struct {
	Name   string         `db:"name" key:"true"`
	Value  string         `db:"value"`
	Secret secrets.Sealed `db:"secret"`
}

// SettingFilter chooses settings.
type SettingFilter struct {
	Name *string `db:"name"`
}

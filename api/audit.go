package api

import (
	"time"

	"accountserver"
)

// AuditSearch reads the audit log.
var AuditSearch = declare[AuditSearchRequest, AuditSearchReply](Descriptor{
	Path:    "audit/search",
	Summary: "List the audit entries that match every given filter, newest first.",
	Access:  Access{Permission: accountserver.PermissionAuditRead, Scoped: true},
})

// AuditSearchRequest holds the filters of AuditSearch.
type AuditSearchRequest struct {
	Username string    `json:"username,omitzero" jsonschema:"The user that the entries are about."`
	Actor    string    `json:"actor,omitzero" jsonschema:"Who made the call, as the entries spell it."`
	Call     string    `json:"call,omitzero" jsonschema:"The call's path, such as user/delete."`
	Object   string    `json:"object,omitzero" jsonschema:"What else the entries are about, as they spell it, such as group:staff or resource:ID."`
	Outcome  string    `json:"outcome,omitzero" jsonschema:"ok, or the code of a refusal, such as forbidden."`
	Since    time.Time `json:"since,omitzero" jsonschema:"The earliest time."`
	Until    time.Time `json:"until,omitzero" jsonschema:"The time before which to stop."`
	Page
}

// AuditSearchReply is a page of audit entries.
type AuditSearchReply struct {
	Entries []AuditEntry `json:"entries" jsonschema:"The entries."`
	More
}

// AuditEntry records a change, or a refusal.
type AuditEntry struct {
	ID         int64         `json:"id" jsonschema:"Rises in the order of writing."`
	Time       time.Time     `json:"time" jsonschema:"When it happened."`
	Actor      string        `json:"actor" jsonschema:"Who called: user:NAME, principal:NAME, cert:NAME, or system."`
	Credential string        `json:"credential,omitzero" jsonschema:"What they called with, such as key:ID or sso."`
	Call       string        `json:"call" jsonschema:"The call's path."`
	Outcome    string        `json:"outcome" jsonschema:"ok, or the code of the refusal."`
	Username   string        `json:"username,omitzero" jsonschema:"The user that it is about."`
	Tenant     string        `json:"tenant,omitzero" jsonschema:"The tenant that it belongs to."`
	Object     string        `json:"object,omitzero" jsonschema:"What else it is about, as KIND:NAME."`
	Comment    string        `json:"comment,omitzero" jsonschema:"The caller's reason."`
	Changes    []FieldChange `json:"changes" jsonschema:"The fields that changed."`
	Revision   int64         `json:"revision,omitzero" jsonschema:"The revision of the change."`
	RequestID  string        `json:"request_id,omitzero" jsonschema:"Finds the request in the server's log."`
}

// FieldChange is one changed field. A credential has no values, and neither
// has any field once its user is deleted.
type FieldChange struct {
	Field string `json:"field" jsonschema:"The field's path."`
	Old   string `json:"old,omitzero" jsonschema:"Its value before."`
	New   string `json:"new,omitzero" jsonschema:"Its value after."`
}

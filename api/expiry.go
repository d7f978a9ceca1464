package api

import (
	"time"

	"accountserver"
)

// ExpiryPreview tells who is due.
var ExpiryPreview = declare[ExpiryPreviewRequest, ExpiryPreviewReply](Descriptor{
	Path:    "expiry/preview",
	Summary: "List the users who have expired or soon will, by name, with what happens to each next.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Scoped: true},
})

// ExpiryPreviewRequest says how far to look ahead.
type ExpiryPreviewRequest struct {
	WithinSeconds *int64 `json:"within_seconds,omitzero" jsonschema:"How far to look ahead: expiry.notice by default. 0 lists those who have expired."`
	Tenant        string `json:"tenant,omitzero" jsonschema:"Only this tenant's users."`
	Page
}

// ExpiryPreviewReply is a page of users.
type ExpiryPreviewReply struct {
	Users     []ExpiringUser   `json:"users" jsonschema:"The users."`
	Deletions *ExpiryDeletions `json:"deletions,omitzero" jsonschema:"For an administrator, on the first page: the deletions that are due now."`
	More
}

// ExpiringUser is a user on its way to deletion.
type ExpiringUser struct {
	Username   string     `json:"username" jsonschema:"The user's name."`
	ExpiresAt  time.Time  `json:"expires_at" jsonschema:"When it can no longer sign in."`
	NextStep   ExpiryStep `json:"next_step" jsonschema:"What happens next, unless it is renewed."`
	NextStepAt time.Time  `json:"next_step_at" jsonschema:"When that is due."`
	DeleteAt   time.Time  `json:"delete_at" jsonschema:"The earliest time of its deletion."`
}

// ExpiryStep is one thing that happens to a user who is not renewed.
type ExpiryStep string

// The steps, in their order.
const (
	ExpiryNotify  ExpiryStep = "notify"
	ExpiryDisable ExpiryStep = "disable"
	ExpiryDelete  ExpiryStep = "delete"
)

// Values lists every step.
func (ExpiryStep) Values() []string { return []string{"notify", "disable", "delete"} }

// ExpiryDeletions is what one run would delete.
type ExpiryDeletions struct {
	Due      int64 `json:"due" jsonschema:"How many users' grace has run out."`
	Accounts int64 `json:"accounts" jsonschema:"How many users there are."`
	Stopped  bool  `json:"stopped" jsonschema:"Whether that is more than expiry.max_delete_percent, so that none is deleted without expiry/confirm."`
}

// ExpiryConfirm lets a run that has stopped go on.
var ExpiryConfirm = declare[ExpiryConfirmRequest, ExpiryConfirmReply](Descriptor{
	Path:    "expiry/confirm",
	Summary: "Delete, in the background, the users whose grace has run out, however large their share.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
	Deletes: true,
})

// ExpiryConfirmRequest shows that the caller knows how many will go.
type ExpiryConfirmRequest struct {
	Count int64 `json:"count" jsonschema:"The deletions.due of expiry/preview. Any other number is refused."`
}

// ExpiryConfirmReply says who will go.
type ExpiryConfirmReply struct {
	Usernames []string `json:"usernames" jsonschema:"The users who will be deleted, unless they are renewed first."`
}

package api

import (
	"time"

	"accountserver"
)

// The limits of changes to many users.
const (
	// MaxBulkUsers is how many users one bulk change may cover.
	MaxBulkUsers = 100_000
	// MaxSetMembers is how many members a group may have, before or after GroupSetMembers.
	MaxSetMembers = 50_000
)

// GroupSetMembers replaces a group's members.
var GroupSetMembers = declare[GroupSetMembersRequest, GroupSetMembersReply](Descriptor{
	Path:    "group/set_members",
	Summary: "Make these users the members of a group, and remove the others. A dry run shows the difference. The caller must hold all that the group holds.",
	Access:  accessWriters,
	Write:   true,
})

// GroupSetMembersRequest lists all who are to be in the group.
type GroupSetMembersRequest struct {
	Group     string   `json:"group" jsonschema:"The group's name."`
	Usernames []string `json:"usernames" jsonschema:"The names of all its members, 50,000 at most. An empty list empties the group."`
}

// GroupSetMembersReply is the difference.
type GroupSetMembersReply struct {
	Added   []string `json:"added" jsonschema:"The users who joined, by name."`
	Removed []string `json:"removed" jsonschema:"The users who left, by name."`
}

// BulkAction is what a bulk change does to each of its users.
type BulkAction string

// The actions. They are those of UserDisable, UserEnable, UserUpdate and UserInvite.
const (
	BulkDisable   BulkAction = "disable"
	BulkEnable    BulkAction = "enable"
	BulkSetExpiry BulkAction = "set_expiry"
	BulkInvite    BulkAction = "invite"
)

// Values lists every action.
func (BulkAction) Values() []string { return []string{"disable", "enable", "set_expiry", "invite"} }

// BulkStatus says whether a bulk change goes on.
type BulkStatus string

// The statuses of a bulk change.
const (
	BulkRunning BulkStatus = "running"
	BulkDone    BulkStatus = "done"
	BulkStopped BulkStatus = "stopped"
)

// Values lists every status of a bulk change.
func (BulkStatus) Values() []string { return []string{"running", "done", "stopped"} }

var (
	bulkReaders = Access{Permission: accountserver.PermissionUserRead, Scoped: true}
	bulkWriters = Access{Permission: accountserver.PermissionUserWrite, Scoped: true}
)

// BulkPreview shows whom BulkStart would cover.
var BulkPreview = declare[BulkPreviewRequest, BulkPreviewReply](Descriptor{
	Path:    "bulk/preview",
	Summary: "Count and list the users that a bulk change would cover. It also needs user.read.",
	Access:  bulkWriters,
})

// BulkPreviewRequest says what is to be done to whom.
type BulkPreviewRequest struct {
	Action    BulkAction        `json:"action" jsonschema:"What to do to each user."`
	Search    UserSearchRequest `json:"search" jsonschema:"Chooses the users, by any filters of user/search, such as group. It takes no limit and no cursor."`
	ExpiresAt *time.Time        `json:"expires_at,omitzero" nullable:"true" jsonschema:"For set_expiry: when the users expire; null for never."`
}

// BulkPreviewReply says whom the search finds now.
type BulkPreviewReply struct {
	Count     int64    `json:"count" jsonschema:"How many users there are. bulk/start takes this number."`
	Usernames []string `json:"usernames" jsonschema:"The names of the first 1,000."`
}

// BulkStart changes many users in the background.
var BulkStart = declare[BulkStartRequest, BulkReply](Descriptor{
	Path:    "bulk/start",
	Summary: "Disable, enable, invite or set the expiry of the users that a search finds, in the background. Each user is changed as if the caller had made that call. It also needs user.read.",
	Access:  bulkWriters,
	Write:   true,
})

// BulkStartRequest confirms a preview.
type BulkStartRequest struct {
	BulkPreviewRequest
	Count int64 `json:"count" jsonschema:"The count of bulk/preview. If the search now finds another number of users, nothing is done."`
}

// BulkReply holds a bulk change as it now is.
type BulkReply struct {
	Bulk Bulk `json:"bulk" jsonschema:"The bulk change."`
}

// Bulk is a change to many users, and how far it has come.
type Bulk struct {
	ID         string        `json:"id" jsonschema:"Names it in bulk/get and bulk/cancel."`
	Action     BulkAction    `json:"action" jsonschema:"What it does to each user."`
	ExpiresAt  time.Time     `json:"expires_at,omitzero" jsonschema:"The date that set_expiry gives. Absent for never."`
	Status     BulkStatus    `json:"status" jsonschema:"It is done when every user has had its turn, even if some failed."`
	StopReason string        `json:"stop_reason,omitzero" jsonschema:"Why it stopped early."`
	Total      int64         `json:"total" jsonschema:"How many users it covers."`
	Changed    int64         `json:"changed" jsonschema:"How many were changed or invited so far."`
	Unchanged  int64         `json:"unchanged" jsonschema:"How many were as wanted already. For invite, those who have a password."`
	Failed     int64         `json:"failed" jsonschema:"How many were refused."`
	Failures   []BulkFailure `json:"failures,omitzero" jsonschema:"The first 100 that were refused. Only bulk/get shows them."`
	CreatedAt  time.Time     `json:"created_at" jsonschema:"When it was started."`
	FinishedAt time.Time     `json:"finished_at,omitzero" jsonschema:"When it was done or stopped."`
}

// BulkFailure is the answer that the call for one user got.
type BulkFailure struct {
	UserID   string             `json:"user_id" jsonschema:"The user's id."`
	Username string             `json:"username,omitzero" jsonschema:"Its name, unless it is gone or out of the caller's reach."`
	Code     accountserver.Code `json:"code" jsonschema:"The kind of refusal."`
	Message  string             `json:"message" jsonschema:"The cause, for people."`
}

// BulkRequest names a bulk change.
type BulkRequest struct {
	BulkID string `json:"bulk_id" jsonschema:"The bulk change's id."`
}

// BulkGet shows progress.
var BulkGet = declare[BulkRequest, BulkReply](Descriptor{
	Path:    "bulk/get",
	Summary: "Get the progress and the failures of a bulk change. Only its starter and the server's administrators see it.",
	Access:  bulkReaders,
})

// BulkList lists bulk changes.
var BulkList = declare[BulkListRequest, BulkListReply](Descriptor{
	Path:    "bulk/list",
	Summary: "List the caller's bulk changes of the last 30 days, oldest first. The server's administrators see everyone's.",
	Access:  bulkReaders,
})

// BulkListRequest chooses a page.
type BulkListRequest struct{ Page }

// BulkListReply is a page of bulk changes.
type BulkListReply struct {
	Bulks []Bulk `json:"bulks" jsonschema:"The bulk changes."`
	More
}

// BulkCancel stops a bulk change.
var BulkCancel = declare[BulkRequest, BulkReply](Descriptor{
	Path:    "bulk/cancel",
	Summary: "Stop a bulk change, as its starter or an administrator of the server. The users that it has changed stay changed.",
	Access:  bulkWriters,
	Write:   true,
})

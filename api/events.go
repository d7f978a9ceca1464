package api

import (
	"time"

	"accountserver"
)

// EventsList follows changes.
var EventsList = declare[EventsListRequest, EventsListReply](Descriptor{
	Path:    "events/list",
	Summary: "List changes in the order in which they were committed.",
	Access:  Access{Permission: accountserver.PermissionEventsRead, Scoped: true},
})

// EventsListRequest holds the reader's position and filters.
type EventsListRequest struct {
	After       int64    `json:"after,omitzero" jsonschema:"The last revision that the reader has seen. If events after it have been pruned, the call gets conflict at this field."`
	Epoch       string   `json:"epoch,omitzero" jsonschema:"The epoch of that revision. If it is no longer the server's, the call gets conflict at this field."`
	Types       []string `json:"types,omitzero" jsonschema:"Only events of these types, at most 100. One that ends in * stands for all that begin so, as in resource.*."`
	Shard       string   `json:"shard,omitzero" jsonschema:"Only events that have this among their shards."`
	WaitSeconds int      `json:"wait_seconds,omitzero" jsonschema:"How long to wait if there is no event yet: 60 at most. The server may answer sooner, with none."`
	Page
}

// EventsListReply is a page of events.
type EventsListReply struct {
	Epoch          string  `json:"epoch" jsonschema:"Changes when revisions may repeat, as after a restore."`
	Events         []Event `json:"events" jsonschema:"The events."`
	NextAfter      int64   `json:"next_after" jsonschema:"The position to go on from: send it as after. It passes the events that were filtered out."`
	LatestRevision int64   `json:"latest_revision" jsonschema:"The newest revision. Send it as after to get only what happens from now on."`
	More
}

// Event says that something changed. Read the thing itself to learn how.
type Event struct {
	Revision    int64     `json:"revision" jsonschema:"Unique within the epoch, and rising. There may be gaps."`
	Type        string    `json:"type" jsonschema:"user.create or user.delete when a user came or went; otherwise the call's path with dots, such as resource.move, or what the server did by itself, such as user.expiring or cert.issued."`
	Time        time.Time `json:"time" jsonschema:"When it happened."`
	Username    string    `json:"username,omitzero" jsonschema:"The user that changed."`
	Tenant      string    `json:"tenant,omitzero" jsonschema:"The tenant that it belongs to."`
	Object      string    `json:"object,omitzero" jsonschema:"What else it is about, as KIND:NAME."`
	ResourceIDs []string  `json:"resource_ids,omitzero" jsonschema:"The resources that came, changed or went."`
	Shards      []string  `json:"shards,omitzero" jsonschema:"The shards of the user and of those resources, before and after."`
	UserID      string    `json:"user_id,omitzero" jsonschema:"The id of the user that changed. Unlike its name, that never changes."`
	EventDetails
}

// EventDetails is what a reader can no longer look up, since the change has removed it.
type EventDetails struct {
	OldName              string          `json:"old_name,omitzero" jsonschema:"The name that the user or the resource had before this rename."`
	DeletedUser          *DeletedUser    `json:"deleted_user,omitzero" jsonschema:"What the user leaves behind, if it was deleted."`
	DeletedResources     []EventResource `json:"deleted_resources,omitzero" jsonschema:"The resources that were deleted, as they last were."`
	TransferredResources []EventResource `json:"transferred_resources,omitzero" jsonschema:"The resources that the user gave to another, as they last were."`
}

// DeletedUser is what other systems know a user by.
type DeletedUser struct {
	UID   int64  `json:"uid" jsonschema:"Its Unix user id."`
	Home  string `json:"home" jsonschema:"Its Unix home directory."`
	Shard string `json:"shard,omitzero" jsonschema:"Its partition."`
}

// EventResource says where the data of a resource is.
type EventResource struct {
	ID       string                     `json:"id" jsonschema:"The resource's id."`
	Type     accountserver.ResourceType `json:"type" jsonschema:"The kind of resource."`
	Name     string                     `json:"name" jsonschema:"Its name."`
	ParentID string                     `json:"parent_id,omitzero" jsonschema:"The site or domain that it belonged to."`
	Shard    string                     `json:"shard,omitzero" jsonschema:"The partition that hosted it."`
	Aliases  []string                   `json:"aliases,omitzero" jsonschema:"A mailbox's aliases."`
	Maildir  string                     `json:"maildir,omitzero" jsonschema:"Where a mailbox's mail is kept."`
	Folder   string                     `json:"folder,omitzero" jsonschema:"The folder of a site, a domain or a WebDAV login. Another resource may still use it."`
	DBUser   string                     `json:"db_user,omitzero" jsonschema:"A database's account."`
}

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

// EventsListRequest holds the reader's position.
type EventsListRequest struct {
	After int64  `json:"after,omitzero" jsonschema:"The last revision that the reader has seen."`
	Epoch string `json:"epoch,omitzero" jsonschema:"The epoch of that revision. If it is no longer the server's, the call gets conflict."`
	Page
}

// EventsListReply is a page of events.
type EventsListReply struct {
	Epoch  string  `json:"epoch" jsonschema:"Changes when revisions may repeat, as after a restore."`
	Events []Event `json:"events" jsonschema:"The events."`
	More
}

// Event says that something changed. Read the thing itself to learn how.
type Event struct {
	Revision    int64     `json:"revision" jsonschema:"Unique within the epoch, and rising. There may be gaps."`
	Type        string    `json:"type" jsonschema:"user.create or user.delete when a user came or went; otherwise the call's path with dots, such as resource.move."`
	Time        time.Time `json:"time" jsonschema:"When it happened."`
	Username    string    `json:"username,omitzero" jsonschema:"The user that changed."`
	Tenant      string    `json:"tenant,omitzero" jsonschema:"The tenant that it belongs to."`
	Object      string    `json:"object,omitzero" jsonschema:"What else it is about, as KIND:NAME."`
	ResourceIDs []string  `json:"resource_ids,omitzero" jsonschema:"The resources that came, changed or went."`
	Shards      []string  `json:"shards,omitzero" jsonschema:"The shards of the user and of those resources, before and after."`
}

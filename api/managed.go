package api

// ManagedObject records that a file of `accountctl apply` declares an object.
type ManagedObject struct {
	File   string `json:"file" jsonschema:"The name of the file: a-z, 0-9 and . _ -"`
	Object string `json:"object" jsonschema:"What identifies the object to the program that applies the file. The server does not interpret it."`
	Made   bool   `json:"made,omitzero" jsonschema:"Whether applying the file made the object, so that pruning may delete it."`
}

// ManagedList lists what files declare.
var ManagedList = declare[ManagedListRequest, ManagedListReply](Descriptor{
	Path:    "managed/list",
	Summary: "List the records that accountctl apply keeps. The server's administrators share theirs, as do those of each tenant. Any other caller has its own.",
	Access:  accessReaders,
})

// ManagedListRequest chooses a page of records.
type ManagedListRequest struct {
	Page
}

// ManagedListReply is a page of records.
type ManagedListReply struct {
	Objects []ManagedObject `json:"objects" jsonschema:"The records, oldest first."`
	More
}

// ManagedUpdate changes the records.
var ManagedUpdate = declare[ManagedUpdateRequest, Empty](Descriptor{
	Path:    "managed/update",
	Summary: "Set and remove records of accountctl apply, among those that managed/list shows the caller. It changes none of the objects.",
	Access:  accessWriters,
	Write:   true,
})

// ManagedUpdateRequest holds the changes.
type ManagedUpdateRequest struct {
	Set    []ManagedObject `json:"set,omitzero" jsonschema:"The records to add or replace: 500 at most."`
	Remove []ManagedObject `json:"remove,omitzero" jsonschema:"The records to remove, if they are there: 500 at most."`
}

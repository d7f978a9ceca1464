package api

import "accountserver"

// DatabaseList lists what the server keeps on the database servers.
var DatabaseList = declare[DatabaseListRequest, DatabaseListReply](Descriptor{
	Path:    "database/list",
	Summary: "List the databases that this server looks after, by name, with those whose resource has gone.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
})

// DatabaseListRequest holds the filter of DatabaseList.
type DatabaseListRequest struct {
	Kept bool `json:"kept,omitzero" jsonschema:"Only those whose resource was deleted or has moved away, and whose data waits to be purged."`
	Page
}

// DatabaseListReply is a page of databases.
type DatabaseListReply struct {
	Databases []HostedDatabase `json:"databases" jsonschema:"The databases."`
	More
}

// HostedDatabase is one database on one shard's server.
type HostedDatabase struct {
	Name       string             `json:"name" jsonschema:"The database's name."`
	Shard      string             `json:"shard" jsonschema:"The shard whose server holds it."`
	ResourceID string             `json:"resource_id" jsonschema:"Its db resource. Empty once that was deleted or has moved away."`
	Purging    bool               `json:"purging" jsonschema:"Whether it is about to be dropped."`
	Sync       accountserver.Sync `json:"sync" jsonschema:"Whether the last change has reached the database server."`
}

// DatabasePurge drops the data of a deleted resource.
var DatabasePurge = declare[DatabasePurgeRequest, Empty](Descriptor{
	Path:    "database/purge",
	Summary: "Queue the dropping of a database whose resource was deleted or has moved away. Its name is free once it has gone.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true, Deletes: true,
})

// DatabasePurgeRequest names a database.
type DatabasePurgeRequest struct {
	Name  string `json:"name" jsonschema:"The database's name."`
	Shard string `json:"shard,omitzero" jsonschema:"Its shard. Needed if a move has left the name on several."`
}

// DatabaseReconcile repairs drift.
var DatabaseReconcile = declare[Empty, DatabaseReconcileReply](Descriptor{
	Path:    "database/reconcile",
	Summary: "Compare the database servers with the db resources, and queue the repair of what differs. What this server did not make is left alone.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// DatabaseReconcileReply says what differed.
type DatabaseReconcileReply struct {
	Examined    int             `json:"examined" jsonschema:"How many databases were compared."`
	Drifted     int             `json:"drifted" jsonschema:"How many of them differed."`
	Databases   []DatabaseDrift `json:"databases" jsonschema:"The first 1,000 of those."`
	Unreachable []string        `json:"unreachable" jsonschema:"The shards whose server did not answer, and whose databases were therefore not all compared."`
}

// DatabaseDrift is a database that differs from its resource.
type DatabaseDrift struct {
	Name  string `json:"name" jsonschema:"The database's name."`
	Shard string `json:"shard" jsonschema:"Its shard."`
	Error string `json:"error,omitzero" jsonschema:"Why the last attempt at it failed."`
}

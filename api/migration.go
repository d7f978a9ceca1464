package api

import "accountserver"

// MigrationStatus tells how far a migration has come.
var MigrationStatus = declare[Empty, MigrationStatusReply](Descriptor{
	Path:    "migration/status",
	Summary: "Show the phase of the move between two account stores, and how many second writes are outstanding.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
})

// MigrationStatusReply is the state of a migration.
type MigrationStatusReply struct {
	From    string `json:"from" jsonschema:"The old store: ldap or sql."`
	To      string `json:"to" jsonschema:"The new store."`
	Phase   string `json:"phase" jsonschema:"The phase that this node runs in: write_both or read_new."`
	Pending int64  `json:"pending" jsonschema:"How many users wait to be copied to the other store."`
}

// MigrationBackfill copies a page of users.
var MigrationBackfill = declare[MigrationPageRequest, MigrationBackfillReply](Descriptor{
	Path:    "migration/backfill",
	Summary: "Copy the next users of the old store to the new, unless it has them or something newer. Call it again while it returns next_cursor.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// MigrationPageRequest says which users to go through, in the order of their names.
type MigrationPageRequest struct {
	Page
}

// MigrationBackfillReply is what one step of the backfill did.
type MigrationBackfillReply struct {
	Examined int64 `json:"examined" jsonschema:"How many users of the old store it went through."`
	Queued   int64 `json:"queued" jsonschema:"How many needed a copy. One that fails is tried again, and shows in migration/diff."`
	More
}

// MigrationDiff compares the two stores.
var MigrationDiff = declare[MigrationPageRequest, MigrationDiffReply](Descriptor{
	Path:    "migration/diff",
	Summary: "Compare the next users of the two stores. A page may be empty while more remain.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
})

// MigrationDiffReply is the differences among a page of users.
type MigrationDiffReply struct {
	Differences []MigrationDifference `json:"differences" jsonschema:"The users that differ."`
	Examined    int64                 `json:"examined" jsonschema:"How many users were compared."`
	More
}

// DifferenceKind says how the two stores differ about a user.
type DifferenceKind string

// The kinds of difference.
const (
	DifferenceOnlyOld DifferenceKind = "only_old"
	DifferenceOnlyNew DifferenceKind = "only_new"
	DifferenceFields  DifferenceKind = "fields"
)

// Values lists every kind of difference.
func (DifferenceKind) Values() []string { return []string{"only_old", "only_new", "fields"} }

// MigrationDifference names what differs, and never a value.
type MigrationDifference struct {
	Username  string         `json:"username" jsonschema:"The user."`
	Kind      DifferenceKind `json:"kind" jsonschema:"Whether one store lacks the user, or fields differ."`
	Fields    []string       `json:"fields" jsonschema:"The fields that differ."`
	LastError string         `json:"last_error,omitzero" jsonschema:"Why the last try to copy the user failed."`
}

// MigrationRepair settles one difference.
var MigrationRepair = declare[MigrationRepairRequest, Empty](Descriptor{
	Path:    "migration/repair",
	Summary: "Make the other store agree with the one that a name is read from. What it has under that name is overwritten or removed, even another user.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
	Deletes: true,
})

// MigrationRepairRequest names a user of either store.
type MigrationRepairRequest struct {
	Username string `json:"username" jsonschema:"The name, as migration/diff gives it."`
}

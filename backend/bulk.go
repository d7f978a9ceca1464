package backend

import "accountserver"

// BulkTables holds the progress of changes to many users.
type BulkTables interface {
	// Bulks is ordered by ID.
	Bulks() Table[Bulk, BulkFilter]
}

// Bulk is a change to many users. The users that it has yet to reach wait in jobs.
type Bulk struct {
	ID string `db:"id" key:"true"`
	// Starter is the id of a user or a principal, or else the digest of the caller's name in the audit log.
	Starter    string              `db:"starter"`
	Action     string              `db:"action"`
	ExpiresAt  Time                `db:"expires_at"`
	Status     string              `db:"status"`
	StopReason string              `db:"stop_reason"`
	Total      int64               `db:"total"`
	Changed    int64               `db:"changed"`
	Unchanged  int64               `db:"unchanged"`
	Failed     int64               `db:"failed"`
	Failures   JSON[[]BulkFailure] `db:"failures"`
	CreatedAt  Time                `db:"created_at"`
	FinishedAt Time                `db:"finished_at"`
}

// Done is how many of its users have had their turn.
func (b *Bulk) Done() int64 { return b.Changed + b.Unchanged + b.Failed }

// BulkFailure names its user only by id, so it needs no erasing when the user is deleted.
type BulkFailure struct {
	UserID  string             `json:"user_id"`
	Code    accountserver.Code `json:"code"`
	Message string             `json:"message"`
}

// BulkFilter chooses bulk changes.
type BulkFilter struct {
	ID            *string `db:"id"`
	AfterID       *string `db:"id" op:">"`
	Starter       *string `db:"starter"`
	Status        *string `db:"status"`
	FinishedAfter *Time   `db:"finished_at" op:">"`
	FinishedBy    *Time   `db:"finished_at" op:"<="`
}

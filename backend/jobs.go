package backend

import (
	"context"

	"accountserver/internal/secrets"
)

// JobTables holds the outbox.
type JobTables interface {
	// Jobs is ordered by ID, which is the order of commits.
	Jobs() Jobs
}

// Jobs is the work that is committed with a change, and done after it.
type Jobs interface {
	Table[Job, JobFilter]
	// Due returns jobs of a kind that are pending, ready by now, leased to no other
	// node, and either in no lane or the first pending one of theirs. The urgent
	// ones come first. Its cost does not grow with the jobs that wait.
	Due(ctx context.Context, kind, node string, now Time, limit int) ([]Job, error)
	// NextDue returns the earliest RunAt of the pending jobs of a kind that wait
	// behind no other, or ErrNotFound.
	NextDue(ctx context.Context, kind string) (Time, error)
	// Depths counts the jobs by kind and status.
	Depths(ctx context.Context) ([]JobDepth, error)
}

// The statuses of a job. One that is done is deleted.
const (
	JobPending = "pending"
	JobFailed  = "failed"
)

// Job is one row of the outbox.
type Job struct {
	ID   int64  `db:"id" key:"auto"`
	Kind string `db:"kind"`
	// Lane, unless empty, puts the job in line with the others of its kind and lane.
	Lane        string         `db:"lane"`
	UserID      string         `db:"user_id"`
	Payload     string         `db:"payload"`
	Secret      secrets.Sealed `db:"secret"`
	Status      string         `db:"status"`
	Attempts    int64          `db:"attempts"`
	LastError   string         `db:"last_error"`
	CreatedAt   Time           `db:"created_at"`
	RunAt       Time           `db:"run_at"`
	LeasedBy    string         `db:"leased_by"`
	LeasedUntil Time           `db:"leased_until"`
	// Urgent puts the job before the others of its kind that are due.
	Urgent bool `db:"urgent"`
	// DatedAt is the time from which RunAt or LeasedUntil was last reckoned. One in
	// the future shows that the clock was wrong.
	DatedAt Time `db:"dated_at"`
	// Behind says that an earlier job of its lane is pending. The store keeps it.
	Behind bool `db:"behind"`
}

// JobFilter chooses jobs.
type JobFilter struct {
	ID         *int64  `db:"id"`
	AfterID    *int64  `db:"id" op:">"`
	Kind       *string `db:"kind"`
	Lane       *string `db:"lane"`
	UserID     *string `db:"user_id"`
	Status     *string `db:"status"`
	LeasedBy   *string `db:"leased_by"`
	DatedAfter *Time   `db:"dated_at" op:">"`
}

// JobDepth is how many jobs of a kind have a status, and when the oldest was made.
type JobDepth struct {
	Kind, Status string
	Count        int64
	Oldest       Time
}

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
	// node, and either in no lane or the first pending one of theirs.
	Due(ctx context.Context, kind, node string, now Time, limit int) ([]Job, error)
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
}

// JobFilter chooses jobs.
type JobFilter struct {
	ID       *int64  `db:"id"`
	AfterID  *int64  `db:"id" op:">"`
	Kind     *string `db:"kind"`
	Lane     *string `db:"lane"`
	UserID   *string `db:"user_id"`
	Status   *string `db:"status"`
	LeasedBy *string `db:"leased_by"`
}

// JobDepth is how many jobs of a kind have a status, and when the oldest was made.
type JobDepth struct {
	Kind, Status string
	Count        int64
	Oldest       Time
}

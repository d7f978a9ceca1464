package api

import (
	"time"

	"accountserver"
)

// JobList reads the outbox.
var JobList = declare[JobListRequest, JobListReply](Descriptor{
	Path:    "job/list",
	Summary: "List the background jobs that are waiting, running or have failed, oldest first.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
})

// JobStatus says whether a job will run by itself.
type JobStatus string

// Values lists every status of a job.
func (JobStatus) Values() []string { return []string{"pending", "failed"} }

// JobListRequest holds the filters of JobList.
type JobListRequest struct {
	Kind   string    `json:"kind,omitzero" jsonschema:"The kind of job, such as mail."`
	Status JobStatus `json:"status,omitzero" jsonschema:"The status."`
	Page
}

// JobListReply is a page of jobs.
type JobListReply struct {
	Jobs []Job `json:"jobs" jsonschema:"The jobs."`
	More
}

// Job is work that follows a change. One that is done is no longer listed.
type Job struct {
	ID        int64     `json:"id" jsonschema:"Rises in the order of commits."`
	Kind      string    `json:"kind" jsonschema:"What it does."`
	Lane      string    `json:"lane,omitzero" jsonschema:"Jobs of one kind and lane run in order."`
	UserID    string    `json:"user_id,omitzero" jsonschema:"The user that it is for."`
	Status    JobStatus `json:"status" jsonschema:"A failed job has been given up, until it is retried."`
	Running   bool      `json:"running" jsonschema:"Whether a node is working on it now."`
	Attempts  int64     `json:"attempts" jsonschema:"How often it has failed."`
	LastError string    `json:"last_error,omitzero" jsonschema:"Why it last failed."`
	CreatedAt time.Time `json:"created_at" jsonschema:"When it was made."`
	RunAt     time.Time `json:"run_at" jsonschema:"The earliest time of its next run."`
}

// JobRequest names a job.
type JobRequest struct {
	JobID int64 `json:"job_id" jsonschema:"The job's id."`
}

// JobReply holds a job.
type JobReply struct {
	Job Job `json:"job" jsonschema:"The job."`
}

// JobRetry runs a job again.
var JobRetry = declare[JobRequest, JobReply](Descriptor{
	Path:    "job/retry",
	Summary: "Run a failed or waiting job now.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
})

// JobCancel drops a job.
var JobCancel = declare[JobRequest, Empty](Descriptor{
	Path:    "job/cancel",
	Summary: "Drop a job. One that is running may still finish its present step.",
	Access:  Access{Permission: accountserver.PermissionAdmin},
	Write:   true,
	Deletes: true,
})

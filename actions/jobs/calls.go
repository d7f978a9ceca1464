package jobs

import (
	"context"
	"errors"
	"strconv"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

func (r *Runner) register() {
	actions.HandleRead(r.pipeline, api.JobList, r.list)
	actions.HandleWrite(r.pipeline, api.JobRetry, r.retry)
	actions.HandleWrite(r.pipeline, api.JobCancel, r.cancel)
	r.pipeline.OnAccountChange(actions.React, "jobs", r.dropJobsOfDeleted)
}

func (r *Runner) view(job backend.Job) api.Job {
	return api.Job{
		ID: job.ID, Kind: job.Kind, Lane: job.Lane, UserID: job.UserID, Status: api.JobStatus(job.Status),
		Running:  job.LeasedUntil > backend.TimeOf(r.pipeline.Now()),
		Attempts: job.Attempts, LastError: job.LastError, CreatedAt: job.CreatedAt.Std(), RunAt: job.RunAt.Std(),
	}
}

func (r *Runner) list(ctx context.Context, c *actions.Call, request *api.JobListRequest) (reply api.JobListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.JobFilter{AfterID: page.AfterNumber(), Kind: backend.Given(request.Kind), Status: backend.Given(string(request.Status))}
	found, err := r.pipeline.Read().Jobs().List(ctx, filter, page.Span())
	reply.Jobs, reply.More = actions.Paginate(page, found, func(job backend.Job) string { return strconv.FormatInt(job.ID, 10) }, r.view)
	return reply, err
}

func find(ctx context.Context, tx *actions.Tx, id int64) (*backend.Job, error) {
	job, err := tx.Jobs().Get(ctx, backend.JobFilter{ID: &id})
	if errors.Is(err, backend.ErrNotFound) {
		return nil, accountserver.CodeNotFound.Errorf("no such job: it may be done")
	}
	if err == nil {
		tx.Raise("", actions.Subject{Object: "job:" + strconv.FormatInt(id, 10)})
	}
	return job, err
}

func (r *Runner) retry(ctx context.Context, tx *actions.Tx, request *api.JobRequest) (api.JobReply, error) {
	job, err := find(ctx, tx, request.JobID)
	if err != nil {
		return api.JobReply{}, err
	}
	job.Status, job.RunAt, job.Attempts = backend.JobPending, backend.TimeOf(tx.Now), 0
	job.DatedAt = job.RunAt
	tx.AfterCommit(func() { r.wake(job.Kind) })
	return api.JobReply{Job: r.view(*job)}, tx.Jobs().Update(ctx, job)
}

func (r *Runner) cancel(ctx context.Context, tx *actions.Tx, request *api.JobRequest) (api.Empty, error) {
	job, err := find(ctx, tx, request.JobID)
	if err != nil {
		return api.Empty{}, err
	}
	if _, err := tx.Jobs().Delete(ctx, backend.JobFilter{ID: &job.ID}); err != nil {
		return api.Empty{}, err
	}
	tx.AfterCommit(func() { r.wake(job.Kind) })
	if k := r.kinds[job.Kind]; k != nil && job.Status == backend.JobPending {
		job.LastError = "an administrator cancelled the job"
		err = k.giveUp(ctx, tx, job)
	}
	return api.Empty{}, err
}

// dropJobsOfDeleted removes the personal data that waits in the outbox.
func (r *Runner) dropJobsOfDeleted(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if after != nil {
		return nil
	}
	waiting, err := tx.Jobs().List(ctx, backend.JobFilter{UserID: &before.ID}, backend.Span{})
	for _, job := range waiting {
		if k := r.kinds[job.Kind]; err == nil && (k == nil || !k.OutlivesUser) {
			_, err = tx.Jobs().Delete(ctx, backend.JobFilter{ID: &job.ID})
			tx.AfterCommit(func() { r.wake(job.Kind) })
		}
	}
	return err
}

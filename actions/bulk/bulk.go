// Package bulk makes one change to many users, in the background. It holds no rule
// about users: it finds them by user/search, and makes the call for each in turn, as
// the caller who started it.
package bulk

import (
	"cmp"
	"context"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/actions/mail"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// retention is how long a finished bulk change can be read.
const retention = 30 * 24 * time.Hour

// Options is what a Service is made from.
type Options struct {
	Jobs *jobs.Runner
	Mail *mail.Service
}

// Service serves the calls on bulk changes, and runs their jobs.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	parts    *jobs.Kind[part]
}

// New adds the calls, the kind of job and the pruning to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	s.parts = jobs.Handle(options.Jobs, "bulk", jobs.Policy{Timeout: time.Hour, MaxDelay: time.Minute, Parallel: 2}, s.runPart)
	s.parts.OnGiveUp = func(ctx context.Context, tx *actions.Tx, job jobs.Job[part], cause string) error {
		return stopByID(ctx, tx, job.Payload.BulkID, cause)
	}
	p.Every(time.Hour, "prune bulk changes", s.prune)
	actions.HandleRead(p, api.BulkPreview, s.preview)
	actions.HandleSlowWrite(p, api.BulkStart, s.start)
	actions.HandleRead(p, api.BulkGet, s.get)
	actions.HandleRead(p, api.BulkList, s.list)
	actions.HandleWrite(p, api.BulkCancel, cancel)
	return s
}

// starterOf is the same for all credentials of one user or principal.
func starterOf(caller *actions.Caller) string {
	return cmp.Or(caller.UserID, caller.PrincipalID, secrets.Digest(caller.Actor))
}

func view(b backend.Bulk) api.Bulk {
	return api.Bulk{
		ID: b.ID, Action: api.BulkAction(b.Action), ExpiresAt: b.ExpiresAt.Std(), Status: api.BulkStatus(b.Status), StopReason: b.StopReason,
		Total: b.Total, Changed: b.Changed, Unchanged: b.Unchanged, Failed: b.Failed, CreatedAt: b.CreatedAt.Std(), FinishedAt: b.FinishedAt.Std(),
	}
}

func about(c *actions.Call, b *backend.Bulk) actions.Subject {
	return actions.Subject{Object: "bulk:" + b.ID, Tenant: c.OwnTenant()}
}

// reach finds a bulk change that is the caller's own, or any for an administrator.
func reach(ctx context.Context, c *actions.Call, tables backend.Tables, id string) (*backend.Bulk, error) {
	b, err := backend.OrNil(tables.Bulks().Get(ctx, backend.BulkFilter{ID: &id}))
	if err == nil && (b == nil || b.Starter != starterOf(c.Caller) && !c.Caller.IsAdmin()) {
		return nil, c.Hidden("bulk change")
	}
	return b, err
}

func (s *Service) get(ctx context.Context, c *actions.Call, request *api.BulkRequest) (reply api.BulkReply, err error) {
	tables := s.pipeline.Read()
	b, err := reach(ctx, c, tables, request.BulkID)
	if err != nil {
		return reply, err
	}
	reply.Bulk = view(*b)
	for _, failure := range b.Failures.V {
		shown := api.BulkFailure{UserID: failure.UserID, Code: failure.Code, Message: failure.Message}
		account, err := backend.OrNil(tables.Accounts().ByID(ctx, failure.UserID))
		if err != nil {
			return reply, err
		}
		if account != nil && c.Caller.Can(accountserver.PermissionUserRead, account.Tenant) {
			shown.Username = account.Name
		}
		reply.Bulk.Failures = append(reply.Bulk.Failures, shown)
	}
	return reply, nil
}

func (s *Service) list(ctx context.Context, c *actions.Call, request *api.BulkListRequest) (reply api.BulkListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.BulkFilter{AfterID: page.After}
	if !c.Caller.IsAdmin() {
		filter.Starter = new(starterOf(c.Caller))
	}
	found, err := s.pipeline.Read().Bulks().List(ctx, filter, page.Span())
	reply.Bulks, reply.More = actions.Paginate(page, found, func(b backend.Bulk) string { return b.ID }, view)
	return reply, err
}

func cancel(ctx context.Context, tx *actions.Tx, request *api.BulkRequest) (reply api.BulkReply, err error) {
	b, err := reach(ctx, tx.Call, tx, request.BulkID)
	if err != nil {
		return reply, err
	}
	before := view(*b)
	err = stop(ctx, tx, b, "it was cancelled")
	reply.Bulk = view(*b)
	actions.Note(tx, about(tx.Call, b), &before, &reply.Bulk)
	return reply, err
}

// stop leaves alone a bulk change that has finished. The jobs of a stopped one do nothing.
func stop(ctx context.Context, tx *actions.Tx, b *backend.Bulk, reason string) error {
	if !isRunning(b) {
		return nil
	}
	b.Status, b.StopReason, b.FinishedAt = string(api.BulkStopped), reason, backend.TimeOf(tx.Now)
	return tx.Bulks().Update(ctx, b)
}

func stopByID(ctx context.Context, tx *actions.Tx, id, reason string) error {
	b, err := backend.OrNil(tx.Bulks().Get(ctx, backend.BulkFilter{ID: &id}))
	if err != nil {
		return err
	}
	return stop(ctx, tx, b, reason)
}

func isRunning(b *backend.Bulk) bool { return b != nil && b.Status == string(api.BulkRunning) }

func (s *Service) prune(ctx context.Context) error {
	return actions.Prune(ctx, s.pipeline, backend.Tables.Bulks, func(now time.Time) backend.BulkFilter {
		return backend.BulkFilter{FinishedAfter: new(backend.Time(0)), FinishedBy: new(backend.TimeOf(now.Add(-retention)))}
	})
}

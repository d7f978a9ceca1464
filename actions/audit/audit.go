// Package audit reads and prunes the audit log, which the pipeline writes.
package audit

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// Options is what a Service is made from.
type Options struct {
	Jobs *jobs.Runner
	// Retention is how long entries are kept; 0 is for ever.
	Retention time.Duration
}

// Service searches the audit log, and deletes the entries that are past the
// retention. A reader sees only the entries of the tenants that it may read.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
}

// New adds the call and the pruning to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	p.Every(time.Hour, "prune audit", s.prune)
	forgetDeleted(p, options.Jobs)
	actions.HandleRead(p, api.AuditSearch, s.search)
	return s
}

func (s *Service) search(ctx context.Context, c *actions.Call, request *api.AuditSearchRequest) (reply api.AuditSearchReply, err error) {
	page := c.Page(request.Page)
	filter := backend.AuditFilter{
		BeforeID: page.AfterNumber(), Tenants: c.Tenants(""),
		Username: backend.Given(validators.Fold(request.Username)), Actor: backend.Given(request.Actor), Call: backend.Given(request.Call),
		Object: backend.Given(request.Object), Outcome: backend.Given(request.Outcome),
		Since: backend.Given(backend.TimeOf(request.Since)), Until: backend.Given(backend.TimeOf(request.Until)),
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	starts, err := actions.TenantStartsOf(ctx, s.pipeline.Read(), filter.Tenants)
	if err != nil {
		return reply, err
	}
	found, err := s.pipeline.Read().Audit().List(ctx, filter, backend.Span{Limit: page.Span().Limit, Reverse: true})
	reply.Entries, reply.More = actions.Paginate(page, found, func(e backend.AuditEntry) string { return strconv.FormatInt(e.ID, 10) }, View)
	reply.Entries = slices.DeleteFunc(reply.Entries, func(e api.AuditEntry) bool {
		return !starts.Covers(e.Tenant, backend.TimeOf(e.Time)) ||
			!c.Caller.Can(c.Descriptor.Access.Permission, ReadersTenant(e.Object, e.Tenant))
	})
	return reply, err
}

// ReadersTenant returns the tenant whose readers may see an entry about an object.
// An entry about a user's SSH grant or certificate is filed under that user's tenant,
// but such things belong to the whole server.
func ReadersTenant(object, filedUnder string) string {
	if strings.HasPrefix(object, "ssh_") || strings.HasPrefix(object, "pki_") {
		return ""
	}
	return filedUnder
}

// View is the way from a stored entry to a reply.
func View(stored backend.AuditEntry) api.AuditEntry {
	entry := api.AuditEntry{
		ID: stored.ID, Time: stored.Time.Std(), Actor: stored.Actor, Credential: stored.Credential,
		Call: stored.Call, Outcome: stored.Outcome, Username: stored.Username, Tenant: stored.Tenant,
		Object: stored.Object, Comment: stored.Comment, Revision: stored.Revision, RequestID: stored.RequestID,
	}
	for i, field := range stored.Fields.V {
		change := api.FieldChange{Field: field}
		if i < len(stored.Values.V) {
			change.Old, change.New = stored.Values.V[i][0], stored.Values.V[i][1]
		}
		entry.Changes = append(entry.Changes, change)
	}
	return entry
}

func (s *Service) prune(ctx context.Context) error {
	if s.options.Retention == 0 {
		return nil
	}
	return actions.Prune(ctx, s.pipeline, backend.Tables.Audit, func(now time.Time) backend.AuditFilter {
		return backend.AuditFilter{Until: new(backend.TimeOf(now.Add(-s.options.Retention)))}
	})
}

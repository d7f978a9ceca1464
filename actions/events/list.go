package events

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

const (
	maxTypes       = 100
	maxWaitSeconds = 60
	scanBatch      = 1000
	// maxScanned bounds the work of one call whose filters match little.
	maxScanned = 10 * scanBatch
)

// Matches reports whether an event type is among patterns, in which a final *
// stands for any ending. No patterns match every type.
func Matches(patterns []string, eventType string) bool {
	return len(patterns) == 0 || slices.ContainsFunc(patterns, func(pattern string) bool {
		prefix, open := strings.CutSuffix(pattern, "*")
		return pattern == eventType || open && strings.HasPrefix(eventType, prefix)
	})
}

// reader is a position in the feed, and what is wanted from it.
type reader struct {
	api.EventsListRequest
	page    actions.Page
	tenants []string
	starts  actions.TenantStarts
	keyring *secrets.Keyring
}

func (s *Service) list(ctx context.Context, c *actions.Call, request *api.EventsListRequest) (api.EventsListReply, error) {
	r := &reader{EventsListRequest: *request, page: c.Page(request.Page), tenants: c.Tenants(""), keyring: s.pipeline.Keyring}
	if r.After < 0 {
		c.At("after").Fault("must not be negative")
	}
	if r.WaitSeconds < 0 || r.WaitSeconds > maxWaitSeconds {
		c.At("wait_seconds").Fault("must be between 0 and %d", maxWaitSeconds)
	}
	if len(r.Types) > maxTypes {
		c.At("types").Fault("must have at most %d entries", maxTypes)
	} else if slices.ContainsFunc(r.Types, func(t string) bool { return t == "" || strings.Contains(t[:len(t)-1], "*") }) {
		c.At("types").Fault("must each be a type such as user.create, or the start of one and then *")
	}
	if cursor := r.page.AfterNumber(); cursor != nil {
		r.After = *cursor
	}
	err := c.Err()
	if err == nil {
		r.starts, err = actions.TenantStartsOf(ctx, s.pipeline.Read(), r.tenants)
	}
	if err != nil {
		return api.EventsListReply{}, err
	}
	if r.WaitSeconds > 0 {
		return s.await(ctx, r)
	}
	return r.read(ctx, s.pipeline.Read())
}

// read returns the next page, and moves the reader behind it.
func (r *reader) read(ctx context.Context, tables backend.Tables) (reply api.EventsListReply, err error) {
	// Revisions are in the order of commits, so no event up to head is yet to come.
	head, err := tables.Revision(ctx)
	if err != nil {
		return reply, err
	}
	if r.Epoch == "" {
		r.Epoch = head.Epoch
	}
	from := r.After
	reply = api.EventsListReply{Epoch: r.Epoch, LatestRevision: head.Number}
	var more bool
	if reply.Events, more, err = r.scan(ctx, tables, head.Number); err != nil {
		return reply, err
	}
	if reply.NextAfter = r.After; more {
		reply.More = r.page.ResumeAfter(strconv.FormatInt(r.After, 10))
	}
	// The position is judged after the read, so that it was still good during it.
	return reply, checkPosition(ctx, tables, r.Epoch, from)
}

func (r *reader) scan(ctx context.Context, tables backend.Tables, head int64) (found []api.Event, more bool, err error) {
	span := r.page.Span()
	size := span.Limit - 1
	if len(r.Types) > 0 || r.Shard != "" {
		span.Limit = scanBatch
	}
	for scanned := 0; r.After < head; scanned += span.Limit {
		if scanned >= maxScanned {
			return found, true, nil
		}
		rows, err := tables.Events().List(ctx, backend.EventFilter{After: new(r.After), Through: &head, Tenants: r.tenants}, span)
		if err != nil {
			return nil, false, err
		}
		for _, e := range rows {
			if Matches(r.Types, e.Type) && (r.Shard == "" || slices.Contains(e.Shards.V, r.Shard)) && r.starts.Covers(e.Tenant, e.Time) {
				if len(found) == size {
					return found, true, nil
				}
				event, err := View(r.keyring, e)
				if err != nil {
					return nil, false, err
				}
				found = append(found, event)
			}
			r.After = e.Revision
		}
		if len(rows) < span.Limit {
			r.After = head
		}
	}
	return found, false, nil
}

// checkPosition returns conflict if a reader would miss events. The field that
// it names tells a program why.
func checkPosition(ctx context.Context, tables backend.Tables, epoch string, after int64) error {
	current, err := tables.Revision(ctx)
	if err != nil {
		return err
	}
	if epoch != current.Epoch {
		return lostPosition("epoch", "has ended", "the epoch is now "+current.Epoch+", so revisions may repeat")
	}
	setting, err := tables.Settings().Get(ctx, backend.SettingFilter{Name: new(prunedSetting)})
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	pruned, err := strconv.ParseInt(setting.Value, 10, 64)
	if err == nil && after > 0 && after < pruned {
		return lostPosition("after", "has been pruned", "the events up to revision "+setting.Value+" have been pruned")
	}
	return err
}

func lostPosition(field, fault, cause string) error {
	err := accountserver.CodeConflict.Errorf("%s: read the present state, and start again without after", cause)
	err.Fields = map[string][]string{field: {fault}}
	return err
}

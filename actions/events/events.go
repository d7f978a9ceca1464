// Package events reads and prunes the change feed, which the pipeline writes.
package events

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const (
	pruneBatch = 1000
	// prunedSetting holds the revision of the last event that was pruned.
	prunedSetting = "events_pruned_through"
)

// Service is the calls on the change feed.
type Service struct {
	Pipeline *actions.Pipeline
	// Retention is how long events are kept; 0 is for ever.
	Retention time.Duration
}

// Register adds the calls to the pipeline.
func (s *Service) Register() { actions.HandleRead(s.Pipeline, api.EventsList, s.list) }

func (s *Service) list(ctx context.Context, c *actions.Call, request *api.EventsListRequest) (reply api.EventsListReply, err error) {
	page, after := c.Page(request.Page), request.After
	if after < 0 {
		c.At("after").Fault("must not be negative")
	}
	if cursor := page.AfterNumber(); cursor != nil {
		after = *cursor
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	tables := s.Pipeline.Read()
	found, err := tables.Events().List(ctx, backend.EventFilter{After: &after, Tenants: c.Tenants("")}, page.Span())
	if err != nil {
		return reply, err
	}
	// The position is judged after the read, so that it was still good during it.
	if reply.Epoch, err = checkPosition(ctx, tables, request.Epoch, after); err != nil {
		return reply, err
	}
	reply.Events, reply.More = actions.Paginate(page, found, func(e backend.Event) string { return strconv.FormatInt(e.Revision, 10) }, View)
	return reply, nil
}

// checkPosition returns the epoch, or conflict if a reader would miss events.
func checkPosition(ctx context.Context, tables backend.Tables, epoch string, after int64) (string, error) {
	current, err := tables.Revision(ctx)
	if err != nil {
		return "", err
	}
	if epoch != "" && epoch != current.Epoch {
		return "", accountserver.CodeConflict.Errorf("the epoch is now %s, so revisions may repeat: read the present state, and start again without after", current.Epoch)
	}
	setting, err := tables.Settings().Get(ctx, backend.SettingFilter{Name: new(prunedSetting)})
	if errors.Is(err, backend.ErrNotFound) {
		return current.Epoch, nil
	}
	if err != nil {
		return "", err
	}
	pruned, err := strconv.ParseInt(setting.Value, 10, 64)
	if err == nil && after > 0 && after < pruned {
		err = accountserver.CodeConflict.Errorf("the events up to revision %d have been pruned: read the present state, and start again without after", pruned)
	}
	return current.Epoch, err
}

// View is the way from a stored event to a reply.
func View(e backend.Event) api.Event {
	event := api.Event{Revision: e.Revision, Type: e.Type, Time: e.Time.Std(), Username: e.Username, Tenant: e.Tenant, Object: e.Object}
	event.ResourceIDs, event.Shards = append(event.ResourceIDs, e.ResourceIDs.V...), append(event.Shards, e.Shards.V...)
	return event
}

// Prune removes old events, a batch at a time so that other writes get their turn.
func (s *Service) Prune(ctx context.Context) error {
	if s.Retention == 0 {
		return nil
	}
	cutoff := backend.TimeOf(s.Pipeline.Now().Add(-s.Retention))
	for {
		old, err := s.Pipeline.Read().Events().List(ctx, backend.EventFilter{}, backend.Span{Limit: pruneBatch})
		if kept := slices.IndexFunc(old, func(e backend.Event) bool { return e.Time >= cutoff }); kept >= 0 {
			old = old[:kept]
		}
		if err != nil || len(old) == 0 {
			return err
		}
		through := old[len(old)-1].Revision
		err = s.Pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
			if _, err := tx.Events().Delete(ctx, backend.EventFilter{Through: &through}); err != nil {
				return err
			}
			return tx.Settings().Put(ctx, &backend.Setting{Name: prunedSetting, Value: strconv.FormatInt(through, 10)})
		})
		if err != nil {
			return err
		}
	}
}

// Package events reads and prunes the change feed, which the pipeline writes.
package events

import (
	"context"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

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
	// Stopping ends every wait when it is closed.
	Stopping <-chan struct{}
	// MaxWaiting bounds the readers that wait at once, so that they leave room
	// for other requests; 0 is no bound.
	MaxWaiting int

	commits signal
	waiting atomic.Int64
}

// Register adds the calls to the pipeline.
func (s *Service) Register() {
	s.Pipeline.OnCommit(func(actions.Commit) { s.commits.raise() })
	actions.HandleRead(s.Pipeline, api.EventsList, s.list)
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

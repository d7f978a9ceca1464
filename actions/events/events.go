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

// Options is what a Service is made from.
type Options struct {
	// Retention is how long events are kept; 0 is for ever.
	Retention time.Duration
	// Stopping ends every wait when it is closed.
	Stopping <-chan struct{}
	// MaxWaiting bounds the readers that wait at once, so that they leave room
	// for other requests; 0 is no bound.
	MaxWaiting int
}

// Service lists the events in the order of their commits, lets a reader wait for
// the next one, and deletes those that are past the retention.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	commits  signal
	waiting  atomic.Int64
}

// New adds the call and the pruning to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	p.OnCommit(func(actions.Commit) { s.commits.raise() })
	p.Every(time.Hour, "prune events", s.prune)
	actions.HandleRead(p, api.EventsList, s.list)
	return s
}

// View is the way from a stored event to a reply.
func View(e backend.Event) api.Event {
	event := api.Event{Revision: e.Revision, Type: e.Type, Time: e.Time.Std(), Username: e.Username, Tenant: e.Tenant, Object: e.Object}
	event.ResourceIDs, event.Shards = append(event.ResourceIDs, e.ResourceIDs.V...), append(event.Shards, e.Shards.V...)
	return event
}

// prune removes old events, a batch at a time so that other writes get their turn.
func (s *Service) prune(ctx context.Context) error {
	if s.options.Retention == 0 {
		return nil
	}
	cutoff := backend.TimeOf(s.pipeline.Now().Add(-s.options.Retention))
	for {
		old, err := s.pipeline.Read().Events().List(ctx, backend.EventFilter{}, backend.Span{Limit: pruneBatch})
		if kept := slices.IndexFunc(old, func(e backend.Event) bool { return e.Time >= cutoff }); kept >= 0 {
			old = old[:kept]
		}
		if err != nil || len(old) == 0 {
			return err
		}
		through := old[len(old)-1].Revision
		err = s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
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

// Package events reads and prunes the change feed, which the pipeline writes.
package events

import (
	"context"
	"strconv"
	"sync/atomic"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/clock"
	"accountserver/internal/secrets"
)

const (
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
func View(keyring *secrets.Keyring, e backend.Event) (_ api.Event, err error) {
	event := api.Event{Revision: e.Revision, Type: e.Type, Time: e.Time.Std(), Username: e.Username, Tenant: e.Tenant, Object: e.Object, UserID: e.UserID}
	event.ResourceIDs, event.Shards = append(event.ResourceIDs, e.ResourceIDs.V...), append(event.Shards, e.Shards.V...)
	event.EventDetails, err = actions.EventDetails(keyring, e)
	return event, err
}

// prune removes old events from the start of the feed, and so leaves no gap in it.
func (s *Service) prune(ctx context.Context) error {
	if s.options.Retention == 0 {
		return nil
	}
	now, err := s.pipeline.TrustedNow()
	if err != nil {
		return err
	}
	if through, err := s.lastOld(ctx, s.pipeline.Read(), now, 1); through == 0 {
		return err
	}
	return s.pipeline.InBatches(ctx, func(ctx context.Context, tx *actions.Tx, limit int) (more bool, err error) {
		through, err := s.lastOld(ctx, tx, now, limit)
		if through == 0 {
			return false, err
		}
		if _, err := tx.Events().Delete(ctx, backend.EventFilter{Through: &through}); err != nil {
			return false, err
		}
		return true, tx.Settings().Put(ctx, &backend.Setting{Name: prunedSetting, Value: strconv.FormatInt(through, 10)})
	})
}

// lastOld returns the revision through which the first limit events can go, or 0.
// Those that a wrong clock dated in the future go once an old one follows them.
func (s *Service) lastOld(ctx context.Context, tables backend.Tables, now time.Time, limit int) (through int64, err error) {
	first, err := tables.Events().List(ctx, backend.EventFilter{}, backend.Span{Limit: limit})
	if err != nil {
		return 0, err
	}
	cutoff, future := backend.TimeOf(now.Add(-s.options.Retention)), backend.TimeOf(now.Add(clock.MaxJump))
	var dated *backend.Event
	for _, e := range first {
		// dated is the first event from e on whose time can be true.
		if e.Time <= future {
			dated = &e
		} else if dated == nil || dated.Revision < e.Revision {
			dated, err = backend.OrNil(tables.Events().Get(ctx, backend.EventFilter{After: &e.Revision, DatedBy: &future}))
		}
		if dated == nil || dated.Time >= cutoff {
			return through, err
		}
		through = e.Revision
	}
	return through, nil
}

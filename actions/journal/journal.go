// Package journal decides when changes to an LDAP directory that were cut short
// are undone or finished. The store does the work.
package journal

import (
	"context"
	"time"

	"accountserver/actions"
	"accountserver/backend"
)

// recoveryInterval is how often the leader looks for a change that was cut short.
const recoveryInterval = 2 * time.Second

// Options is what a Service is made from.
type Options struct {
	// Store is nil where no accounts are kept in a directory.
	Store backend.Directory
}

// Service recovers the journal when this node begins to lead, and then at
// intervals. It has no calls.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
}

// New adds the recovery to the pipeline. Call it before the constructors of other
// topics, so that their steps at start see no half-made change.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	if options.Store != nil {
		p.AtStart("recover the LDAP journal", s.tryRecovery)
		p.Every(recoveryInterval, "recover the LDAP journal", options.Store.Recover)
	}
	return s
}

// tryRecovery only warns of a failure, so that a node starts while the directory is down.
func (s *Service) tryRecovery(ctx context.Context) error {
	if err := s.options.Store.Recover(ctx); err != nil {
		s.pipeline.Log.Warn("the LDAP journal could not be recovered yet", "error", err)
	}
	return nil
}

// ForgetIntents deletes the uncommitted intents of a backup that is being
// restored. Their changes were under way during the backup and may have been
// committed since, so recovery must not undo them.
func ForgetIntents(ctx context.Context, tx backend.Tx) error {
	intents, err := tx.Intents().List(ctx, backend.IntentFilter{}, backend.Span{})
	for _, intent := range intents {
		if err == nil && !intent.Committed {
			_, err = tx.Intents().Delete(ctx, backend.IntentFilter{ID: &intent.ID})
		}
	}
	return err
}

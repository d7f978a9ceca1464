// Package migration has the calls that move accounts from one store to another
// while the server runs. They only decide what is to be copied: the store copies.
package migration

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// repairInterval is how often the leader looks for second writes that are due.
const repairInterval = time.Second

var errNotMoving = actions.ServerConflict("no migration is under way: migration.phase is not write_both or read_new")

// Options is what a Service is made from.
type Options struct {
	// Phase and From are empty when no migration is configured.
	Phase string
	// To is the store that accounts are moving to or, with no migration, are in.
	From, To backend.StoreName
	// Mover is nil unless the phase uses both stores.
	Mover backend.Mover
}

// Service serves the calls of a migration, retries the writes that one of the two
// stores missed, and keeps the phases in their order. No phase may read accounts
// from a store that is known to lack writes, since that brings back old passwords.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	pending  atomic.Int64
}

// New adds the calls, the record of the phase and the repairs to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	if options.Phase == "" {
		p.AtStart("forget the backfill", s.forgetBackfill)
	} else {
		p.AtStart("record the migration's phase", s.recordPhase)
	}
	if options.Mover != nil {
		p.Every(repairInterval, "repair second writes", s.repairDue)
		p.Worker("reset the count of pending users", s.resetPendingOnStop)
	}
	actions.HandleRead(p, api.MigrationStatus, s.status)
	actions.HandleRead(p, api.MigrationDiff, s.diff)
	actions.HandleSlowWrite(p, api.MigrationBackfill, s.backfill)
	actions.HandleWrite(p, api.MigrationRepair, s.repair)
	return s
}

// Pending is how many users waited for a second write after the last round of
// repairs. It is 0 on a node that does not lead.
func (s *Service) Pending() int64 { return s.pending.Load() }

func (s *Service) repairDue(ctx context.Context) error {
	failure := s.options.Mover.Repair(ctx)
	count, err := s.pipeline.Read().Repairs().Count(ctx, backend.RepairFilter{})
	if err == nil {
		s.pending.Store(count)
	}
	return errors.Join(failure, err)
}

// resetPendingOnStop waits until this node stops leading.
func (s *Service) resetPendingOnStop(ctx context.Context) error {
	<-ctx.Done()
	s.pending.Store(0)
	return nil
}

func (s *Service) status(ctx context.Context, _ *actions.Call, _ *api.Empty) (api.MigrationStatusReply, error) {
	if s.options.Mover == nil {
		return api.MigrationStatusReply{}, errNotMoving
	}
	pending, err := s.pipeline.Read().Repairs().Count(ctx, backend.RepairFilter{})
	return api.MigrationStatusReply{From: string(s.options.From), To: string(s.options.To), Phase: s.options.Phase, Pending: pending}, err
}

// backfill lists the users before the transaction, where that holds up nobody,
// and decides about each one again inside it.
func (s *Service) backfill(ctx context.Context, c *actions.Call, request *api.MigrationPageRequest) (actions.Change[api.MigrationBackfillReply], error) {
	listed, more, err := s.page(ctx, c, request.Page)
	return func(ctx context.Context, tx *actions.Tx) (api.MigrationBackfillReply, error) {
		reply := api.MigrationBackfillReply{More: more}
		for _, seen := range listed {
			if seen.from == nil {
				continue
			}
			if reply.Examined++; !s.needsCopy(seen) {
				continue
			}
			queued, err := s.queueCopy(ctx, tx, seen.name)
			if err != nil {
				return reply, err
			}
			if queued {
				reply.Queued++
			}
		}
		if more.NextCursor != "" {
			return reply, nil
		}
		return reply, tx.Settings().Put(ctx, &backend.Setting{Name: backfilledSetting, Value: string(s.options.To)})
	}, err
}

func (s *Service) needsCopy(p pair) bool {
	switch {
	case p.from == nil:
		return false
	case p.to == nil:
		return true
	case p.from.ID == p.to.ID && p.from.Version != p.to.Version:
		return p.from.Version > p.to.Version
	}
	// Another program's change to the directory raises no version.
	return s.options.Phase != ReadNew && !backend.Same(p.from, p.to)
}

func (s *Service) queueCopy(ctx context.Context, tx *actions.Tx, name string) (bool, error) {
	// With a repair, the user may be one that only the old store has yet to delete.
	if waiting, err := backend.OrNil(tx.Repairs().Get(ctx, backend.RepairFilter{Username: &name})); waiting != nil || err != nil {
		return false, err
	}
	current, err := s.read(ctx, tx.Tx, name)
	if err != nil || !s.needsCopy(current) {
		return false, err
	}
	if s.options.Phase == ReadNew && current.to != nil {
		tx.Invalidate(actions.AccountTag(name))
	}
	return true, s.options.Mover.Queue(ctx, tx.Tx, backend.Repair{Username: name, Behind: s.options.To, Replaces: current.from.ID})
}

func (s *Service) repair(ctx context.Context, tx *actions.Tx, request *api.MigrationRepairRequest) (api.Empty, error) {
	if s.options.Mover == nil {
		return api.Empty{}, errNotMoving
	}
	name := validators.Fold(request.Username)
	current, err := s.read(ctx, tx.Tx, name)
	if err != nil {
		return api.Empty{}, err
	}
	if current.from == nil && current.to == nil {
		return api.Empty{}, accountserver.CodeNotFound.Errorf("neither store has such a user")
	}
	source, err := s.options.Mover.Source(ctx, tx.Tx, name)
	if err != nil {
		return api.Empty{}, err
	}
	repair, replaced := backend.Repair{Username: name, Behind: s.options.To}, current.to
	if source == s.options.To {
		repair.Behind, replaced = s.options.From, current.from
	}
	if replaced != nil {
		repair.Replaces = replaced.ID
	}
	tx.Raise("", actions.Subject{Object: "user:" + name})
	return api.Empty{}, s.options.Mover.Queue(ctx, tx.Tx, repair)
}

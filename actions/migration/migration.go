// Package migration has the calls that move accounts from one store to another
// while the server runs. They only decide what is to be copied: the store copies.
package migration

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// Backfilled is the setting that names the store to which a backfill has reached its end.
const Backfilled = "migration_backfilled_store"

var errNotMoving = accountserver.CodeConflict.Errorf("no migration is under way: migration.phase is not write_both or read_new")

// Service serves the calls.
type Service struct {
	Pipeline *actions.Pipeline
	// Mover is nil unless both stores are in use.
	Mover    backend.Mover
	From, To backend.StoreName
	Phase    string
	// ReadNew is set in the phase that reads the new store.
	ReadNew bool
}

// Register adds the calls to the pipeline.
func (s *Service) Register() {
	actions.HandleRead(s.Pipeline, api.MigrationStatus, s.status)
	actions.HandleRead(s.Pipeline, api.MigrationDiff, s.diff)
	actions.HandleSlowWrite(s.Pipeline, api.MigrationBackfill, s.backfill)
	actions.HandleWrite(s.Pipeline, api.MigrationRepair, s.repair)
}

func (s *Service) status(ctx context.Context, _ *actions.Call, _ *api.Empty) (api.MigrationStatusReply, error) {
	if s.Mover == nil {
		return api.MigrationStatusReply{}, errNotMoving
	}
	pending, err := s.Pipeline.Read().Repairs().Count(ctx, backend.RepairFilter{})
	return api.MigrationStatusReply{From: string(s.From), To: string(s.To), Phase: s.Phase, Pending: pending}, err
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
		return reply, tx.Settings().Put(ctx, &backend.Setting{Name: Backfilled, Value: string(s.To)})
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
	return !s.ReadNew && !backend.Same(p.from, p.to)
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
	if s.ReadNew && current.to != nil {
		tx.Invalidate(actions.AccountTag(name))
	}
	return true, s.Mover.Queue(ctx, tx.Tx, backend.Repair{Username: name, Behind: s.To, Replaces: current.from.ID})
}

func (s *Service) repair(ctx context.Context, tx *actions.Tx, request *api.MigrationRepairRequest) (api.Empty, error) {
	if s.Mover == nil {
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
	source, err := s.Mover.Source(ctx, tx.Tx, name)
	if err != nil {
		return api.Empty{}, err
	}
	repair, replaced := backend.Repair{Username: name, Behind: s.To}, current.to
	if source == s.To {
		repair.Behind, replaced = s.From, current.from
	}
	if replaced != nil {
		repair.Replaces = replaced.ID
	}
	tx.Raise("", actions.Subject{Object: "user:" + name})
	return api.Empty{}, s.Mover.Queue(ctx, tx.Tx, repair)
}

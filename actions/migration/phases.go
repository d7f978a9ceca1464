package migration

import (
	"context"
	"errors"
	"fmt"

	"accountserver/actions"
	"accountserver/backend"
)

// The phases of a migration, in order, as the configuration names them.
const (
	// WriteBoth writes to both stores, and reads the old one.
	WriteBoth = "write_both"
	// ReadNew writes to both stores, and reads the new one.
	ReadNew = "read_new"
	// NewOnly drops the old store.
	NewOnly = "new_only"
)

const (
	// backfilledSetting names the store to which a backfill has reached its end.
	backfilledSetting = "migration_backfilled_store"
	// droppedSetting names the store that a migration left behind.
	droppedSetting = "migration_dropped_store"
)

// CheckPhase refuses a configuration that would read accounts from a store which
// is known to lack writes. It only reads, and every node must pass it before it
// uses an account.
func (s *Service) CheckPhase(ctx context.Context) error {
	tables, read := s.pipeline.Read(), s.options.To
	if s.options.Mover != nil {
		read = s.options.From
	} else if behind, err := tables.Repairs().Count(ctx, backend.RepairFilter{Behind: &read}); err != nil {
		return err
	} else if behind > 0 {
		return fmt.Errorf("the store %s lacks the last changes to %d users: go back to the earlier migration.phase until migration/status shows none pending", read, behind)
	}
	dropped, err := tables.Settings().Get(ctx, backend.SettingFilter{Name: new(droppedSetting)})
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	// A move back to the dropped store begins by writing to it again.
	if err == nil && (dropped.Value == string(read) || s.options.Phase == ReadNew) {
		err = fmt.Errorf("a migration dropped the store %s, which has missed every write since: to use it again, migrate to it, beginning with the phase write_both", dropped.Value)
	}
	return err
}

// forgetBackfill runs when no migration is configured. The copies that an earlier
// one made go out of date from then on, so taking it up again needs a new backfill.
func (s *Service) forgetBackfill(ctx context.Context) error {
	backfilled := backend.SettingFilter{Name: new(backfilledSetting)}
	if left, err := s.pipeline.Read().Settings().Count(ctx, backfilled); err != nil || left == 0 {
		return err
	}
	return s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		_, err := tx.Settings().Delete(ctx, backfilled)
		return err
	})
}

// recordPhase stores which store, if any, has been dropped. It refuses to read
// the new store before a backfill has ended: until then that store may hold
// outdated copies, and with them old passwords.
func (s *Service) recordPhase(ctx context.Context) error {
	dropped, backfilled := backend.SettingFilter{Name: new(droppedSetting)}, backend.SettingFilter{Name: new(backfilledSetting)}
	return s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		if s.options.Phase == WriteBoth {
			_, err := tx.Settings().Delete(ctx, dropped)
			return err
		}
		if done, err := tx.Settings().Count(ctx, dropped); err != nil || done > 0 {
			return err
		}
		filled, err := tx.Settings().Get(ctx, backfilled)
		if errors.Is(err, backend.ErrNotFound) || err == nil && filled.Value != string(s.options.To) {
			return fmt.Errorf("no backfill to the store %s has reached its end: begin with migration.phase write_both", s.options.To)
		} else if err != nil || s.options.Phase == ReadNew {
			return err
		}
		if _, err := tx.Settings().Delete(ctx, backfilled); err != nil {
			return err
		}
		return tx.Settings().Put(ctx, &backend.Setting{Name: droppedSetting, Value: string(s.options.From)})
	})
}

package users

import (
	"context"

	"accountserver/actions"
	"accountserver/backend"
)

// The settings that record how far the users of an earlier release are indexed.
const (
	// indexedSetting is there once all are.
	indexedSetting = "users_indexed"
	// indexingSetting holds the name of the last one that is, until then.
	indexingSetting = "users_indexed_through"
)

func isIndexed(ctx context.Context, tables backend.Tables) (bool, error) {
	return tables.Settings().Any(ctx, backend.SettingFilter{Name: new(indexedSetting)})
}

// finderFor returns the store's own finder, unless that could still miss a user.
func finderFor(ctx context.Context, tables backend.Tables) (backend.Finder, error) {
	if finder, ok := tables.Accounts().(backend.IndexedFinder); ok {
		if indexed, err := isIndexed(ctx, tables); indexed || err != nil {
			return finder, err
		}
	}
	return backend.WalkingFinder{Tables: tables}, nil
}

// buildIndex goes through the accounts that are older than the index. Saving an account
// keeps its own part up to date, meanwhile and from then on.
func (s *Service) buildIndex(ctx context.Context) error {
	tables := s.pipeline.Read()
	if _, ok := tables.Accounts().(backend.IndexedFinder); !ok {
		return nil
	}
	if indexed, err := isIndexed(ctx, tables); indexed || err != nil {
		return err
	}
	return s.pipeline.InBatches(ctx, indexNext)
}

func indexNext(ctx context.Context, tx *actions.Tx, limit int) (more bool, err error) {
	filter, progress := backend.SettingFilter{Name: new(indexingSetting)}, &backend.Setting{Name: indexingSetting}
	if stored, err := backend.OrNil(tx.Settings().Get(ctx, filter)); err != nil {
		return false, err
	} else if stored != nil {
		progress = stored
	}
	if progress.Value, err = tx.Accounts().(backend.IndexedFinder).Reindex(ctx, progress.Value, limit); err != nil {
		return false, err
	}
	if progress.Value != "" {
		return true, tx.Settings().Put(ctx, progress)
	}
	if _, err := tx.Settings().Delete(ctx, filter); err != nil {
		return false, err
	}
	return false, tx.Settings().Put(ctx, &backend.Setting{Name: indexedSetting})
}

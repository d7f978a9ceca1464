package sql

import (
	"context"
	"embed"
	"fmt"
	"io/fs"

	"github.com/jmoiron/sqlx"
	"github.com/pressly/goose/v3"
)

//go:embed migrations
var migrationFiles embed.FS

// migrate brings the schema up to date. Its caller keeps other processes out.
func migrate(ctx context.Context, d *dialect, db *sqlx.DB) error {
	files, err := fs.Sub(migrationFiles, d.migrations)
	if err != nil {
		return err
	}
	return applyMigrations(ctx, d, db, files)
}

func applyMigrations(ctx context.Context, d *dialect, db *sqlx.DB, files fs.FS) error {
	provider, err := goose.NewProvider(d.goose, db.DB, files, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	sources := provider.ListSources()
	known := sources[len(sources)-1].Version
	stored, err := schemaVersion(ctx, d, db)
	switch {
	case err != nil:
		return err
	case stored > known:
		return fmt.Errorf("it was written by a newer version of accountserver (its schema is %d, this version knows %d) and was left untouched", stored, known)
	case stored == known:
		return nil
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("migrating from schema %d to %d: %w", stored, known, err)
	}
	return nil
}

// schemaVersion only reads, which goose's own look-up does not promise.
func schemaVersion(ctx context.Context, d *dialect, db *sqlx.DB) (version int64, err error) {
	var found int
	if err := db.GetContext(ctx, &found, d.hasTable, goose.DefaultTablename); err != nil || found == 0 {
		return 0, err
	}
	err = db.GetContext(ctx, &version, "SELECT COALESCE(MAX(version_id), 0) FROM "+goose.DefaultTablename)
	return version, err
}

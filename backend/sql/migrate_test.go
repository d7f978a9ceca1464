package sql

import (
	"io/fs"
	"slices"
	"testing"
)

func TestDialectsHaveTheSameMigrations(t *testing.T) {
	names := func(d *dialect) (names []string) {
		files, err := fs.ReadDir(migrationFiles, d.migrations)
		check(t, err)
		for _, file := range files {
			names = append(names, file.Name())
		}
		return names
	}
	if sqlite, mysql := names(sqliteDialect), names(mysqlDialect); !slices.Equal(sqlite, mysql) {
		t.Errorf("SQLite has %v, MySQL has %v", sqlite, mysql)
	}
}

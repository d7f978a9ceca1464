package formats_test

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	h "accountserver/integrationtest/harness"
)

var migrationsDir = filepath.Join(h.Root(), "backend", "sql", "migrations")

// migrationDigests has a line for each migration of each dialect, as sha256sum prints it.
func migrationDigests(t *testing.T) (lines []string) {
	names, err := fs.Glob(os.DirFS(migrationsDir), "*/*.sql")
	h.Check(t, err)
	for _, name := range names {
		lines = append(lines, fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(readFile(t, migrationsDir, name))), name))
	}
	return lines
}

func TestReleasedMigrationsAreUnchanged(t *testing.T) {
	today := migrationDigests(t)
	eachFixture(t, func(t *testing.T, f fixture) {
		released := f.read(t, digestsFile)
		h.Contains(t, released, "  sqlite/", "  mysql/")
		for line := range strings.Lines(released) {
			if !slices.Contains(today, line) {
				t.Errorf("%s was changed or removed after its release: put it back, and add a migration", strings.Fields(line)[1])
			}
		}
	})
}

func TestNewestFixtureFillsEveryTable(t *testing.T) {
	all := fixtures(t)
	fillsEveryTable(t, all[len(all)-1])
}

// fillsEveryTable starts no daemon, which would prune rows, and add the tables
// of migrations that are not released yet.
func fillsEveryTable(t *testing.T, f fixture) {
	s := f.install(t)
	var tables string
	h.Check(t, s.OpenSQL().QueryRow("SELECT group_concat(name, ' ') FROM sqlite_master WHERE type = 'table'").Scan(&tables))
	dump := "\n" + s.Dump()
	for _, table := range strings.Fields(tables) {
		if !strings.Contains(dump, "\n"+table+": ") {
			t.Errorf("the table %s is empty: have TestMakeFixture fill it", table)
		}
	}
}

// Numbers may have gaps, but a database never goes back to fill one.
func TestNewMigrationsFollowTheReleasedOnes(t *testing.T) {
	today := migrationDigests(t)
	eachFixture(t, func(t *testing.T, f fixture) {
		released, schema := f.read(t, digestsFile), strings.TrimPrefix(filepath.Base(f.dir), "schema-")
		for _, line := range today {
			name := strings.Fields(line)[1]
			number, _, _ := strings.Cut(filepath.Base(name), "_")
			if len(number) != len(schema) || number <= schema && !strings.Contains(released, name) {
				t.Errorf("%s needs a number of three digits above %s", name, schema)
			}
		}
	})
}

package formats_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
)

func TestDataDirectoryOpens(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		s := f.install(t)
		s.Restart()
		h.Equal(t, "the epoch", s.epoch(t), f.Epoch)
		s.isWhole(t)
	})
}

func TestBackupRestores(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		s := f.prepare(t, h.SQLite)
		s.installKeys(t)
		s.WriteFile("backup.db", f.read(t, backupFile))
		h.Check(t, daemon.Restore(t.Context(), s.DaemonOptions(), filepath.Join(s.Dir, "backup.db"), false))
		s.replaceCA(t)
		s.Restart()
		s.isWhole(t)
	})
}

// The server that imports has a secret key of its own.
func TestExportImports(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		s := f.prepare(t, h.SQLite)
		s.Restart()
		s.accountctl(t, "import", filepath.Join(f.dir, exportFile))
		// The first line has the version of the format, which may rise.
		then := slices.Collect(strings.Lines(f.read(t, exportFile)))[1:]
		now := slices.Collect(strings.Lines(s.accountctl(t, "export", "--hashes")))[1:]
		stillHolds(t, "the export", []byte("["+strings.Join(then, ",")+"]"), []byte("["+strings.Join(now, ",")+"]"))
		s.credentialsWork(t)
	})
}

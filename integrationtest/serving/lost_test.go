package serving_test

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"accountserver/api"
	"accountserver/daemon"
	"accountserver/integrationtest/harness"
)

func filesIn(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	harness.Check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		files[path] = string(content)
		return err
	}))
	return files
}

func wantRefusedStart(t *testing.T, s *harness.Server, parts ...string) {
	t.Helper()
	before := filesIn(t, s.DataDir)
	running, err := daemon.Start(t.Context(), s.DaemonOptions())
	if err == nil {
		running.Stop()
		t.Fatal("it started")
	}
	harness.Contains(t, err.Error(), parts...)
	harness.Equal(t, "the files are the same", maps.Equal(filesIn(t, s.DataDir), before), true)
}

func TestALostDatabaseIsNotANewOne(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	admin, database, backup := s.Admin(), filepath.Join(s.DataDir, "accounts.db"), filepath.Join(s.Dir, "backup.db")
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	harness.Check(t, daemon.Backup(t.Context(), s.DaemonOptions(), backup, false))
	for _, lose := range []func() error{
		func() error { return os.Truncate(database, 0) },
		func() error { return os.Truncate(database, 1) },
		func() error { return os.Truncate(database, 100_000) },
		func() error { return os.Remove(database) },
	} {
		s.Stop()
		harness.Check(t, lose())
		wantRefusedStart(t, s, database, "accountserver restore")
		harness.Check(t, daemon.Restore(t.Context(), s.DaemonOptions(), backup, true))
		s.Restart()
		harness.GetUser(t, admin, "mira")
	}

	// An operator may have moved admin.key to a safer place.
	s.Stop()
	harness.Check(t, errors.Join(os.Remove(database), os.Remove(filepath.Join(s.DataDir, "admin.key"))))
	wantRefusedStart(t, s, "To start anew with no users, remove "+filepath.Join(s.DataDir, "admin.lock"))
	harness.Check(t, os.Remove(filepath.Join(s.DataDir, "admin.lock")))
	s.Restart()
	harness.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})
}

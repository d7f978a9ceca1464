package serving_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"accountserver"
	"accountserver/daemon"
	"accountserver/integrationtest/harness"
)

func TestFirstStartWithAnEmptyConfiguration(t *testing.T) {
	t.Parallel()
	s := harness.Prepare(t, harness.Options{})
	s.WriteFile("config.yml", "")
	s.StartBinary()
	for name, want := range map[string]fs.FileMode{".": 0o700, "accounts.db": 0o600, "accounts.db-wal": 0o600, "secret.key": 0o600, "admin.key": 0o600} {
		info, err := os.Stat(filepath.Join(s.DataDir, name))
		harness.Check(t, err)
		harness.Equal(t, "the mode of "+name, info.Mode().Perm(), want)
	}
	key := s.AdminKey()
	harness.Equal(t, "admin.key", readFile(t, filepath.Join(s.DataDir, "admin.key")), key+"\n")
	harness.Check(t, search(s.Admin()))
	harness.IsError(t, search(s.User("boss", harness.AdminGroup)), accountserver.CodeUnauthenticated)

	before := s.Admin()
	s.Process.Restart(t)
	harness.Equal(t, "the key after a restart", s.AdminKey(), key)
	harness.Check(t, search(before))
}

func TestStartNeedsTheDatabasesSecretKey(t *testing.T) {
	t.Parallel()
	s, other := harness.Start(t, harness.Options{}), harness.Start(t, harness.Options{})
	s.Stop()
	path := filepath.Join(s.DataDir, "secret.key")
	right := readFile(t, path)
	refused := func(why string) {
		t.Helper()
		running, err := daemon.Start(t.Context(), s.DaemonOptions())
		if err == nil {
			running.Stop()
		}
		harness.Contains(t, fmt.Sprint(err), why, path)
	}
	s.WriteFile("data/secret.key", readFile(t, filepath.Join(other.DataDir, "secret.key")))
	refused("wrong secret key")
	harness.Check(t, os.Remove(path))
	refused("is missing")
	s.WriteFile("data/secret.key", right)
	s.Restart()
	harness.Check(t, search(s.Admin()))
}

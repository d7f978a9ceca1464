package serving_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"accountserver"
	"accountserver/integrationtest/harness"
)

func TestNewAdminKeyWhileRunning(t *testing.T) {
	harness.EachStore(t, func(t *testing.T, store harness.Store) {
		s := harness.Start(t, harness.Options{Store: store})
		lost := s.Admin()
		harness.Check(t, search(lost))
		harness.Check(t, os.Remove(filepath.Join(s.DataDir, "admin.key")))
		output, err := s.Command("new-admin-key")
		harness.Check(t, err)
		harness.Lacks(t, output, s.AdminKey())
		harness.Check(t, search(s.Admin()))
		harness.Eventually(t, func() error {
			if search(lost) == nil {
				return errors.New("the lost key still works")
			}
			return nil
		})
		harness.IsError(t, search(lost), accountserver.CodeUnauthenticated)
	})
}

func TestCommandsBeforeAFirstStart(t *testing.T) {
	t.Parallel()
	s := harness.Prepare(t, harness.Options{})
	fails := func(command string, parts ...string) {
		t.Helper()
		output, err := s.Command(command)
		harness.Equal(t, command, fmt.Sprint(err), "exit status 1")
		harness.Contains(t, output, parts...)
	}
	_, err := s.Command("check-config")
	harness.Check(t, err)
	fails("new-admin-key", "no database", "--data-dir")
	s.WriteFile("config.yml", "cache: {enabeld: true}\nlog: {level: loud}\n")
	fails("check-config", "config.yml:1", `"enabled"`, "config.yml:2")
	if _, err := os.Stat(s.DataDir); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("the data directory was made: %v", err)
	}
}

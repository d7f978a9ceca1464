//go:build !short

package readme_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(harness.Root(), name))
	harness.Check(t, err)
	return string(text)
}

func TestTheCommandsWorkAndSurviveAKill(t *testing.T) {
	block := regexp.MustCompile("(?s)```sh\n(.*?)```").FindStringSubmatch(read(t, "README.md"))
	if block == nil {
		t.Fatal("README.md has no sh block")
	}
	const defaultAddr = "127.0.0.1:4040"
	harness.Contains(t, block[1], defaultAddr)
	harness.EachStore(t, func(t *testing.T, store harness.Store) {
		s, config := harness.Prepare(t, harness.Options{}), read(t, "config.example.yml")
		if store.Config != nil {
			config += store.Config(t)
		}
		s.WriteFile("config.yml", config)
		s.StartBinary()

		shell := exec.CommandContext(t.Context(), "sh", "-ec", strings.ReplaceAll(block[1], defaultAddr, s.Addr))
		shell.Dir, shell.Env = s.Dir, append(os.Environ(), "no_proxy=127.0.0.1")
		output, err := shell.CombinedOutput()
		if err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		admin := s.Admin()
		s.Process.Kill()
		s.Process.Restart(t)

		// The README's last command printed this very reply.
		again := admin.Post("user/get", `{"username": "alice"}`)
		harness.Check(t, again.Err)
		if !strings.HasSuffix(string(output), string(again.Body)) {
			t.Fatalf("before the kill:\n%s\nafter it:\n%s", output, again.Body)
		}
		user, statuses := harness.GetUser(t, admin, "alice"), map[string]string{}
		for _, resource := range user.Resources {
			statuses[string(resource.Type)] = string(resource.Status)
		}
		harness.Equal(t, "status", string(user.Status), "inactive")
		harness.Equal(t, "resources", statuses, map[string]string{"email": "inactive", "web": "inactive", "db": "inactive"})

		check := api.AuthCheckRequest{Username: "alice", Password: "amber lantern 71"}
		harness.Refused(t, admin, api.AuthCheck, check, accountserver.CodeLoginFailed)
		harness.Check(t, admin.Post("user/enable", `{"username": "alice"}`).Err)
		harness.Must(t, admin, api.AuthCheck, check)
	})
}

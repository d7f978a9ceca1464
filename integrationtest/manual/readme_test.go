//go:build !short

package manual_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func run(t *testing.T, dir string, env []string, name string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), name, args...)
	command.Dir, command.Env = dir, append(os.Environ(), env...)
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", name, err, output)
	}
	return string(output)
}

// followReadme runs the README's commands with the binaries in bin, kills the
// daemon, and finds it all again.
func followReadme(t *testing.T, bin, config string) *harness.Server {
	s := harness.Prepare(t, harness.Options{})
	s.WriteFile("config.yml", config)
	s.StartProgram(filepath.Join(bin, "accountserver"))
	output := run(t, s.Dir, environment(s, bin), "sh", "-ec", strings.Join(blocks(t, "README.md", s), ""))
	admin := s.Admin()
	s.Process.Kill()
	s.Process.Restart(t)

	// The README's last command printed this very reply.
	again := admin.Post("user/get", `{"username": "alice"}`)
	harness.Check(t, again.Err)
	if !strings.HasSuffix(output, string(again.Body)) {
		t.Fatalf("before the kill:\n%s\nafter it:\n%s", output, again.Body)
	}
	user, statuses := harness.GetUser(t, admin, "alice"), map[string]string{}
	for _, resource := range user.Resources {
		statuses[string(resource.Type)] = string(resource.Status)
	}
	harness.Equal(t, "status", string(user.Status), "inactive")
	harness.Equal(t, "resources", statuses, map[string]string{"email": "inactive", "web": "inactive", "db": "inactive"})
	harness.Equal(t, "mailbox", harness.GetUser(t, admin, "mira").Resources[0].Name, "mira@example.org")

	check := api.AuthCheckRequest{Username: "alice", Password: "amber lantern 71"}
	harness.Refused(t, admin, api.AuthCheck, check, accountserver.CodeLoginFailed)
	harness.Check(t, admin.Post("user/enable", `{"username": "alice"}`).Err)
	harness.Must(t, admin, api.AuthCheck, check)
	return s
}

func TestTheReadmeWorksAndSurvivesAKill(t *testing.T) {
	harness.EachStore(t, func(t *testing.T, store harness.Store) {
		config := read(t, "config.example.yml")
		if store.Config != nil {
			config += store.Config(t)
		}
		followReadme(t, binaries(t), config)
	})
}

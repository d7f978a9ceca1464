//go:build !short

package manual_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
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

// It builds what is committed, not the work tree.
func TestAPackageBuiltFromACloneRunsTheReadme(t *testing.T) {
	t.Parallel()
	const version = "1.2.3-rc1"
	dir := t.TempDir()
	run(t, dir, nil, "git", "-c", "safe.directory=*", "clone", "-q", "file://"+harness.Root(), "clone")
	run(t, filepath.Join(dir, "clone"), nil, "make", "dist", "VERSION="+version, "ARCHS="+runtime.GOARCH)
	deb := filepath.Join(dir, "clone", "dist", "accountserver_1.2.3~rc1_"+runtime.GOARCH+".deb")
	run(t, dir, nil, "dpkg-deb", "--extract", deb, "unpacked")
	harness.Contains(t, run(t, dir, nil, "dpkg-deb", "--info", deb, "postinst"), "adduser")
	harness.Contains(t, run(t, dir, nil, "cat", "unpacked/lib/systemd/system/accountserver.service"), "User=accountserver")
	harness.Contains(t, run(t, dir, nil, "ls", "unpacked/usr/share/accountserver"), "alerts.yml", "dashboard.json", "indexes.ldif")
	programs := []string{"accountctl", "accountserver", "user-meta-server"}
	archive := "clone/dist/accountserver_" + version + "_linux_" + runtime.GOARCH + ".tar.gz"
	harness.Equal(t, "the archive", strings.Fields(run(t, dir, nil, "tar", "-tzf", archive)), programs)

	bin := filepath.Join(dir, "unpacked", "usr", "bin")
	for _, program := range programs {
		harness.Contains(t, run(t, dir, nil, filepath.Join(bin, program), "--version"), version)
	}
	s := followReadme(t, bin, run(t, dir, nil, "cat", "unpacked/etc/accountserver/config.yml"))
	harness.Contains(t, string(s.Admin().Get("/metrics").Body), `accountserver_build_info{version="`+version+`"} 1`)
}

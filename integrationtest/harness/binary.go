package harness

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"accountserver/integrationtest/servers"
	"accountserver/internal/atomicfile"
)

// binaries is the folder of the built commands. Under scripts/in-temp-dir.sh, all
// packages share one. Otherwise Main makes it.
var binaries = os.Getenv("TEST_BINARIES")

// Root is the top folder of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Binary builds a command under cmd, once, as a release would, and returns its path.
func Binary(t testing.TB, name string) string {
	t.Helper()
	if binaries == "" {
		t.Fatal("the package's TestMain must call harness.Main")
	}
	path := filepath.Join(binaries, name)
	unlock, err := atomicfile.Lock(path + ".lock")
	Check(t, err)
	defer unlock()
	if _, err := os.Stat(path); err != nil {
		build := exec.Command("go", "build", "-ldflags=-s -w", "-o", path, "./cmd/"+name)
		build.Dir, build.Env = Root(), append(os.Environ(), "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			t.Fatalf("building %s: %v\n%s", name, err, output)
		}
	}
	return path
}

func freeAddr(t testing.TB) string { return fmt.Sprintf("127.0.0.1:%d", servers.FreePort(t)) }

func (s *Server) flags() []string {
	return []string{"--config", s.ConfigFile, "--data-dir", s.DataDir, "--addr", s.Addr}
}

// StartBinary starts the real daemon. Process.Kill and Process.Restart then work on it.
func (s *Server) StartBinary() {
	s.t.Helper()
	s.StartProgram(Binary(s.t, "accountserver"))
}

// StartProgram is StartBinary for a daemon that was built elsewhere.
func (s *Server) StartProgram(path string) {
	s.t.Helper()
	s.Process = servers.StartProcess(s.t, func() error {
		conn, err := net.Dial("tcp", s.Addr)
		if err == nil {
			conn.Close()
		}
		return err
	}, nil, path, s.flags()...)
}

// Command runs a command of the accountserver binary on this server's files.
func (s *Server) Command(args ...string) (output string, err error) {
	s.t.Helper()
	printed, err := exec.CommandContext(s.t.Context(), Binary(s.t, "accountserver"), append(args, s.flags()...)...).CombinedOutput()
	return string(printed), err
}

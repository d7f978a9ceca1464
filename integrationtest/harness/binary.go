package harness

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"accountserver/integrationtest/servers"
)

var binaries struct {
	sync.Mutex
	dir   string
	built map[string]bool
}

// Root is the top folder of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Binary builds a command under cmd, once, as a release would, and returns its path.
func Binary(t testing.TB, name string) string {
	t.Helper()
	binaries.Lock()
	defer binaries.Unlock()
	if binaries.dir == "" {
		dir, err := os.MkdirTemp("", "accountserver-bin")
		Check(t, err)
		binaries.dir, binaries.built = dir, map[string]bool{}
	}
	path := filepath.Join(binaries.dir, name)
	if !binaries.built[name] {
		build := exec.Command("go", "build", "-ldflags=-s -w", "-o", path, "./cmd/"+name)
		build.Dir, build.Env = Root(), append(os.Environ(), "CGO_ENABLED=0")
		if output, err := build.CombinedOutput(); err != nil {
			t.Fatalf("building %s: %v\n%s", name, err, output)
		}
		binaries.built[name] = true
	}
	return path
}

func removeBinaries() { os.RemoveAll(binaries.dir) }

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

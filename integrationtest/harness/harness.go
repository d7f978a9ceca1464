// Package harness starts the account server for tests: the production wiring,
// over TLS, in the test's process or as the real binary.
package harness

import (
	"bytes"
	"errors"
	"log"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"gopkg.in/yaml.v3"

	"accountserver/actions"
	"accountserver/daemon"
	"accountserver/daemon/config"
	"accountserver/integrationtest/servers"
)

// Password passes the default rules.
const Password = "amber lantern 71"

// baseConfig hashes cheaply, so that tests can sign in often.
const baseConfig = `
available_domains: [example.org, bücher.example]
pwhash: {params: {time: 1, mem: 1, threads: 1}}
cache: {enabled: true}
log: {level: debug}
`

// Main is the TestMain of every package that uses the harness.
func Main(m *testing.M) { os.Exit(run(m)) }

func run(m *testing.M) int {
	if binaries == "" {
		var err error
		if binaries, err = os.MkdirTemp("", "accountserver-bin"); err != nil {
			log.Fatal(err)
		}
		defer os.RemoveAll(binaries)
	}
	return servers.Run(m)
}

// Options says how to start a server.
type Options struct {
	// Store is SQLite if it is zero.
	Store Store
	// Config is YAML. Its top-level keys replace those of the harness and the store.
	Config string
	// Files are written beside the configuration, by name.
	Files map[string]string
	// Binary starts the built daemon as a process, with the real clock.
	Binary bool
}

// Server is a running account server.
type Server struct {
	// Dir holds the configuration file, and DataDir.
	Dir, DataDir, ConfigFile string
	Addr, URL                string
	// Process is set for the real binary, and Daemon otherwise.
	Process *servers.Process
	Daemon  *daemon.Daemon

	t            testing.TB
	storeConfig  string
	offset, jump atomic.Int64
	log          logBuffer
}

// Start starts a server, and stops it when the test ends.
func Start(t testing.TB, options Options) *Server {
	t.Helper()
	s := Prepare(t, options)
	if options.Binary {
		s.StartBinary()
	} else {
		s.Restart()
	}
	return s
}

// Prepare writes a server's files, and starts nothing.
func Prepare(t testing.TB, options Options) *Server {
	t.Helper()
	s := &Server{t: t, Dir: t.TempDir(), Addr: freeAddr(t)}
	s.DataDir, s.ConfigFile, s.URL = filepath.Join(s.Dir, "data"), filepath.Join(s.Dir, "config.yml"), "https://"+s.Addr
	if options.Store.Config != nil {
		s.storeConfig = options.Store.Config(t)
	}
	s.WriteFile("sso.pub", ssoPublicKey)
	for name, content := range options.Files {
		s.WriteFile(name, content)
	}
	s.Configure(options.Config)
	t.Cleanup(func() {
		s.Stop()
		if t.Failed() {
			lines := strings.Split(s.Log(), "\n")
			t.Logf("the end of the server's log:\n%s", strings.Join(lines[max(0, len(lines)-15):], "\n"))
		}
	})
	return s
}

// WriteFile writes a file in Dir.
func (s *Server) WriteFile(name, content string) {
	s.t.Helper()
	path := filepath.Join(s.Dir, name)
	Check(s.t, os.MkdirAll(filepath.Dir(path), 0o700))
	Check(s.t, os.WriteFile(path, []byte(content), 0o600))
}

// Configure rewrites the configuration file, with text in place of Options.Config.
func (s *Server) Configure(text string) {
	s.t.Helper()
	merged := map[string]yaml.Node{}
	for _, layer := range []string{baseConfig, ssoConfig, s.storeConfig, text} {
		Check(s.t, yaml.Unmarshal([]byte(layer), &merged))
	}
	written, err := yaml.Marshal(merged)
	Check(s.t, err)
	s.WriteFile("config.yml", string(written))
}

// DaemonOptions loads the configuration file, for a function of package daemon.
func (s *Server) DaemonOptions() daemon.Options {
	s.t.Helper()
	loaded, err := config.Load(s.ConfigFile)
	Check(s.t, err)
	return daemon.Options{Config: loaded, Addr: s.Addr, DataDir: s.DataDir, Log: daemon.NewLogger(&s.log, loaded.Log), Now: s.Now, Steady: s.steady}
}

// Reload configures a server in this process anew, as SIGHUP does.
func (s *Server) Reload(text string) {
	s.t.Helper()
	s.Configure(text)
	Check(s.t, s.Daemon.Reload(s.DaemonOptions().Config))
}

// WithTasks lends the background tasks of a server in this process, which runs none of them meanwhile.
func (s *Server) WithTasks(use func(actions.Tasks)) {
	server := s.Daemon.Server()
	server.Node.WithTasksStopped(func() { use(server.Pipeline.Tasks()) })
}

// Restart stops the server if it runs, and starts it in this process. A first start finds
// its SQLite database migrated already; that of StartBinary does not.
func (s *Server) Restart() {
	s.t.Helper()
	s.Stop()
	s.provideSQLite()
	var err error
	// A program that another test starts holds this process's sockets from its fork to its exec.
	Eventually(s.t, func() error {
		if s.Daemon, err = daemon.Start(s.t.Context(), s.DaemonOptions()); errors.Is(err, syscall.EADDRINUSE) {
			return err
		}
		return nil
	})
	Check(s.t, err)
}

// Stop stops the server cleanly.
func (s *Server) Stop() {
	if s.Daemon != nil {
		s.Daemon.Stop()
	}
	if s.Process != nil {
		s.Process.Stop()
	}
}

// Now is the server's clock.
func (s *Server) Now() time.Time {
	if jump := time.Duration(s.jump.Load()); jump != 0 {
		return s.steady().Add(jump).Round(0)
	}
	return s.steady()
}

func (s *Server) steady() time.Time { return time.Now().Add(time.Duration(s.offset.Load())) }

// Jump sets the clock of a server in this process, while no time passes.
func (s *Server) Jump(by time.Duration) { s.jump.Add(int64(by)) }

// Advance moves the clock of a server in this process forward.
func (s *Server) Advance(by time.Duration) { s.offset.Add(int64(by)) }

// Log is all that the server has logged.
func (s *Server) Log() string {
	if s.Process != nil {
		return s.log.String() + s.Process.Output()
	}
	return s.log.String()
}

type logBuffer struct {
	mutex sync.Mutex
	text  bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.text.String()
}

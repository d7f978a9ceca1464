package history_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { h.Main(m) }

// standalone is the user-meta-server binary.
type standalone struct {
	*servers.Process
	addr, file string
}

func configure(t *testing.T, file, text string) {
	h.Check(t, os.WriteFile(file, []byte("db_uri: meta.db\n"+text), 0o600))
}

func startStandalone(t *testing.T, text string) standalone {
	m := standalone{addr: fmt.Sprintf("127.0.0.1:%d", servers.FreePort(t)), file: filepath.Join(t.TempDir(), "meta.yml")}
	configure(t, m.file, text)
	m.Process = servers.StartProcess(t, func() error {
		conn, err := net.Dial("tcp", m.addr)
		if err == nil {
			conn.Close()
		}
		return err
	}, nil, h.Binary(t, "user-meta-server"), "--config", m.file, "--addr", m.addr)
	return m
}

// caller has no credential.
func (m standalone) caller(t *testing.T, scheme string, caFiles ...string) *h.Caller {
	c := h.Prepare(t, h.Options{}).Bearer("", caFiles...)
	c.URL = scheme + "://" + m.addr
	return c
}

func withTLS(t *testing.T, ca *servers.CA, acl string) string {
	own := ca.Issue(t, "meta")
	return fmt.Sprintf("http_server: {tls: {cert: %q, key: %q, ca: %q, acl: [%s]}}\n", own.CertFile, own.KeyFile, ca.File, acl)
}

func TestTheACLIsTheAccessControl(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	m := startStandalone(t, withTLS(t, ca, "{path: /api/get_, cn: reader}"))
	anonymous, mira := m.caller(t, "https", ca.File), api.UserRequest{Username: "mira"}
	if _, err := h.Try(anonymous, api.GetUserDevices, mira); err == nil {
		t.Fatal("a client without a certificate was served")
	}
	reader := anonymous.WithCertificate(t, ca.Issue(t, "reader").TLS)
	h.Must(t, reader, api.GetUserDevices, mira)
	entry := api.AddLogRequest{Log: &api.LogEntry{Username: "mira", Type: "login"}}
	h.Refused(t, reader, api.AddLog, entry, accountserver.CodeForbidden)

	configure(t, m.file, withTLS(t, ca, "{path: /, cn: reader}"))
	m.Signal(syscall.SIGHUP)
	h.Eventually(t, func() error { return reader.Get("/metrics").Err })
	h.Must(t, reader, api.AddLog, entry)
	h.Refused(t, reader, api.UserGet, mira, accountserver.CodeNotFound)
	m.Restart(t)
	reader.Client.CloseIdleConnections()
	h.Equal(t, "entries after a restart", len(logsOf(t, reader, "mira")), 1)
}

func TestWithoutAClientCAItKeepsToLoopback(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "meta.yml")
	configure(t, file, "")
	output, err := exec.CommandContext(t.Context(), h.Binary(t, "user-meta-server"), "--config", file, "--addr", ":0").CombinedOutput()
	if err == nil {
		t.Fatal("it exited with 0")
	}
	h.Contains(t, string(output), "not a loopback address")
}

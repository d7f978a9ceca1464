package soak_test

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
)

func TestMoreSilentClientsThanFiles(t *testing.T) {
	t.Parallel()
	const files = 128
	s := harness.Prepare(t, harness.Options{})
	limited := filepath.Join(t.TempDir(), "limited")
	script := fmt.Sprintf("#!/bin/sh\nulimit -n %d\nexec '%s' \"$@\"\n", files, harness.Binary(t, "accountserver"))
	harness.Check(t, os.WriteFile(limited, []byte(script), 0o700))
	s.StartProgram(limited)
	harness.Check(t, s.Admin().Post("user/search", "{}").Err)

	// caller opens a connection, and returns what makes a call on that one alone.
	caller := func() func() {
		security := s.Admin().TLS.Clone()
		security.NextProtos = []string{"http/1.1"}
		conn, err := tls.DialWithDialer(&net.Dialer{Timeout: time.Minute}, "tcp", s.Addr, security)
		harness.Check(t, err)
		t.Cleanup(func() { conn.Close() })
		return func() {
			_, err := fmt.Fprintf(conn, "POST /api/user/search HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Length: 2\r\n\r\n{}", s.AdminKey())
			harness.Check(t, err)
			reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
			harness.Check(t, err)
			defer reply.Body.Close()
			_, err = io.Copy(io.Discard, reply.Body)
			harness.Check(t, err)
			harness.Equal(t, "the status", reply.StatusCode, http.StatusOK)
		}
	}
	earlier := caller()
	earlier()
	for range 3 * files {
		silent, err := net.Dial("tcp", s.Addr)
		harness.Check(t, err)
		t.Cleanup(func() { silent.Close() })
	}
	caller()()
	earlier()
	harness.Lacks(t, s.Log(), "too many open files")
	if !regexp.MustCompile(`(?m)^accountserver_dropped_connections_total [1-9]`).Match(s.Admin().Get("/metrics").Body) {
		t.Error("/metrics counts no dropped connection")
	}
}

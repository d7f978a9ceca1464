package ctl_test

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"

	"accountserver/cli"
	h "accountserver/integrationtest/harness"
)

// shell runs accountctl as on the host of one server, whose files it can find.
type shell struct {
	t     *testing.T
	s     *h.Server
	env   map[string]string
	stdin io.Reader
}

func (sh shell) with(name, value string) shell {
	sh.env = map[string]string{name: value}
	return sh
}

func (sh shell) piping(text string) shell {
	sh.stdin = strings.NewReader(text)
	return sh
}

func (sh shell) start(ctx context.Context, stdout, stderr io.Writer, args ...string) int {
	if sh.stdin == nil {
		sh = sh.piping("")
	}
	return cli.Run(ctx, cli.Env{
		Stdin: sh.stdin, Stdout: stdout, Stderr: stderr, Getenv: func(name string) string { return sh.env[name] },
		LocalURL: sh.s.URL, DataDirs: []string{sh.s.Dir + "/missing", sh.s.DataDir},
	}, args)
}

func (sh shell) run(code int, line string, more ...string) (stdout, stderr string) {
	sh.t.Helper()
	var out, errs strings.Builder
	if got := sh.start(sh.t.Context(), &out, &errs, append(strings.Fields(line), more...)...); got != code {
		sh.t.Fatalf("accountctl %s: exit code %d, want %d\n%s%s", line, got, code, &out, &errs)
	}
	return out.String(), errs.String()
}

// ok returns the output, without its last line break.
func (sh shell) ok(line string, more ...string) string {
	sh.t.Helper()
	stdout, _ := sh.run(0, line, more...)
	return strings.TrimSuffix(stdout, "\n")
}

func (sh shell) fails(code int, line string, more ...string) string {
	sh.t.Helper()
	stdout, stderr := sh.run(code, line, more...)
	h.Equal(sh.t, "the output of a failure", stdout, "")
	return stderr
}

// screen is output that is read while it is written.
type screen struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (s *screen) Write(p []byte) (int, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.text.Write(p)
}

func (s *screen) String() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.text.String()
}

func (s *screen) await(t *testing.T, part string) {
	t.Helper()
	h.Eventually(t, func() error {
		if text := s.String(); !strings.Contains(text, part) {
			return fmt.Errorf("%q is missing from %q", part, text)
		}
		return nil
	})
}

package transfer_test

import (
	"path/filepath"
	"strings"
	"testing"

	"accountserver/cli"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

// Two hashes of h.Password, in schemes that the server does not write.
const (
	apr1Hash   = "$apr1$DN35jXcP$kNahty5KHBtGdpLcq5Cun0"
	bcryptHash = "$2y$05$zDvChD0xB/1PgaD5ajqpI.6.6HdrhMA6nkA2RJla6W4Av/uxkqnV2"
)

// run runs accountctl as the administrator, and returns its two outputs.
func run(t *testing.T, s *h.Server, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	env := cli.Env{
		Stdin: strings.NewReader(""), Stdout: &out, Stderr: &errs, Getenv: func(string) string { return "" },
		LocalURL: s.URL, DataDirs: []string{s.DataDir},
	}
	if got := cli.Run(t.Context(), env, args); got != code {
		t.Fatalf("accountctl %s: exit code %d, want %d\n%s%s", args, got, code, &out, &errs)
	}
	return out.String(), errs.String()
}

// load imports text, and returns the report.
func load(t *testing.T, s *h.Server, code int, text string, flags ...string) string {
	t.Helper()
	s.WriteFile("input", text)
	report, _ := run(t, s, code, append([]string{"import", filepath.Join(s.Dir, "input")}, flags...)...)
	return report
}

func signIn(t *testing.T, s *h.Server, name, password string, status int) {
	t.Helper()
	response := s.Admin().Post("auth/check", `{"username":"`+name+`","password":"`+password+`"}`)
	h.Equal(t, "the status of "+name+"'s sign-in", response.Status, status)
}

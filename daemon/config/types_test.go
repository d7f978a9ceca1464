package config

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func rule(t *testing.T, path, cn string) ACLRule {
	t.Helper()
	var r ACLRule
	if err := errors.Join(r.Path.UnmarshalText([]byte(path)), r.CN.UnmarshalText([]byte(cn))); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestACLRule(t *testing.T) {
	for _, tc := range []struct {
		pathExpr, cnExpr, path, cn string
		want                       bool
	}{
		{"/api/", "panel", "/api/user/get", "panel", true},
		{"/api/", "panel", "/x/api/", "panel", false},
		{"/api/", "panel", "/api/", "panel.evil", false},
		{"/api/", "panel", "/api/", "panel\n", false},
		{"/a|/b", "a|ab", "/b/c", "ab", true},
		{"/a|/b", "a|b", "/c/b", "a", false},
		{"/", "a|b", "/", "ab", false},
		{"^/metrics$", ".*", "/metrics/x", "a", false},
		{"/", ".*?", "/", "anyone", true},
	} {
		if got := rule(t, tc.pathExpr, tc.cnExpr).Allows(tc.path, tc.cn); got != tc.want {
			t.Errorf("%+v: got %v", tc, got)
		}
	}
	if (ACLRule{}).Allows("/", "") {
		t.Error("the zero rule admits a request")
	}
}

func TestDuration(t *testing.T) {
	for text, want := range map[string]Duration{
		"0": 0, "250ms": Duration(250 * time.Millisecond), "1h30m": Duration(90 * time.Minute),
		"1.5d": day + day/2, "1d 12h": day + day/2, "2w": 14 * day, "1y": 365 * day,
	} {
		var got Duration
		if err := got.UnmarshalText([]byte(text)); got != want || err != nil {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "30", "-1s", "d", "1M", "1mo", "1h30", "1..2s", "300y", "200y200y"} {
		if new(Duration).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestSecretIsRedacted(t *testing.T) {
	section := SQL{DSN: "hunter2"}
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+[1]v %#[1]v %[2]s %[2]q", section, section.DSN)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "section", section, "dsn", section.DSN)
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "section", section, "dsn", section.DSN)
	if strings.Contains(out.String(), "hunter2") || section.DSN.Reveal() != "hunter2" {
		t.Error(out.String())
	}
}

func TestClientTLS(t *testing.T) {
	dir := folder(t)
	in := func(name string) Path { return Path(filepath.Join(dir, name)) }
	conf := must(ClientTLS{Cert: in("a.pem"), Key: in("a.key"), CA: in("b.pem")}.Build())
	if len(conf.Certificates) != 1 || conf.RootCAs == nil || conf.InsecureSkipVerify {
		t.Errorf("got %+v", conf)
	}
	if must(ClientTLS{}.Build()).RootCAs != nil {
		t.Error("without a CA, the system's roots must be used")
	}
}

func TestACMERootsMayHaveAByteOrderMark(t *testing.T) {
	loaded := must(Load(write(t, folder(t), "config.yml", "acme: {directory_url: 'https://ca.example/dir', ca: a.pem}")))
	if !strings.HasPrefix(loaded.ACMEKeys.ACME.RootsPEM, "-----BEGIN") {
		t.Errorf("the roots are %q", loaded.ACMEKeys.ACME.RootsPEM)
	}
}

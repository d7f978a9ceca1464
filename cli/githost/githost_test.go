package githost

import (
	"io"
	"os"
	"regexp"
	"testing"
)

func TestCommandsOfClients(t *testing.T) {
	for line, want := range map[string]Command{
		"git-upload-pack 'tools/site.git'":    {"upload-pack", "tools", "site"},
		"git-receive-pack '/Tools/Site.GIT/'": {"receive-pack", "tools", "site"},
		"git upload-archive tools/site":       {"upload-archive", "tools", "site"},

		"": {}, "sh": {}, "git-upload-pack": {}, "git-upload-pack ''": {}, "git-config 'tools/site'": {},
		"git-upload-pack 'tools/site'; id": {}, "git-upload-pack 'tools/site'\nid": {}, "git-upload-pack --help 'tools/site'": {},
		"git-upload-pack '--help/x'": {}, "git-upload-pack 'tools/../site'": {}, "git-upload-pack '../site'": {},
		"git-upload-pack '~mira/site'": {}, "git-upload-pack 'tools/.git'": {}, "git-upload-pack 'site'": {},
	} {
		if got, err := ParseCommand(line); got != want || (err != nil) != (want == Command{}) {
			t.Errorf("%q: got %+v, %v; want %+v", line, got, err, want)
		}
	}
}

func FuzzParseCommand(f *testing.F) {
	f.Add("git-upload-pack '/tools/site.git'")
	f.Add("git receive-pack a/-b")
	plain := regexp.MustCompile(`\A(upload-pack|upload-archive|receive-pack)( [a-z0-9][a-z0-9._-]*){2}\z`)
	f.Fuzz(func(t *testing.T, line string) {
		if c, err := ParseCommand(line); err == nil && !plain.MatchString(c.Program+" "+c.Project+" "+c.Name) {
			t.Fatalf("%q gives %+v", line, c)
		}
	})
}

func TestTheForcedCommandIsQuoted(t *testing.T) {
	got, err := AuthorizedKey("ssh-ed25519 AAAA", []string{"/opt/my tools/accountctl", "--root=$HOME"})
	if want := `restrict,command="'/opt/my tools/accountctl' '--root=$HOME'" ssh-ed25519 AAAA`; err != nil || got != want {
		t.Fatalf("got %s, %v", got, err)
	}
	for _, word := range []string{`a'b`, `a"b`, `a\`, "a\nb"} {
		if _, err := AuthorizedKey("ssh-ed25519 AAAA", []string{word}); err == nil {
			t.Errorf("%q was taken", word)
		}
	}
}

func TestARequestThatWasNotAllowedMakesNothing(t *testing.T) {
	for _, id := range []string{"", "../outside", "--help", "0198c0de-0000-7000-8000-000000000000\n"} {
		env := map[string]string{"REMOTE_USER": "mira", "ACCOUNT_REPO_ID": id, "PATH_INFO": "/info/refs"}
		h := Host{Root: t.TempDir(), Stdout: io.Discard, Getenv: func(name string) string { return env[name] }}
		err := h.ServeCGI(t.Context())
		if made, _ := os.ReadDir(h.Root); err == nil || len(made) > 0 {
			t.Errorf("%q: got %v, and %v was made", id, err, made)
		}
	}
}

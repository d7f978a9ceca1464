package secrets

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

var (
	oldKey = strings.Repeat("b2xk", 11)
	newKey = strings.Repeat("bmV3", 11)
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeKeys(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "secret.key")
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func ringOf(t *testing.T, content string) *Keyring {
	t.Helper()
	ring, err := Load(writeKeys(t, content))
	check(t, err)
	return ring
}

func TestCreateIsPrivateAndKeepsAKey(t *testing.T) {
	path := filepath.Join(t.TempDir(), "secret.key")
	create := func() *Keyring {
		check(t, Create(path))
		ring, err := Load(path)
		check(t, err)
		return ring
	}
	sealed := seal(create())
	mustOpen(t, create(), sealed)
	info, err := os.Stat(path)
	check(t, err)
	if mode := info.Mode().Perm(); mode != 0o600 {
		t.Errorf("the mode is %o", mode)
	}
}

func TestKeyFileAsPeopleSaveIt(t *testing.T) {
	sealed := seal(ringOf(t, oldKey))
	for name, content := range map[string]string{
		"byte-order mark and CRLF": "\ufeff" + oldKey + "\r\n",
		"blanks and a comment":     "# made in spring\n\n  " + oldKey + " \n\n",
		"UTF-16":                   "\xff\xfe" + strings.Join(strings.Split(oldKey+"\r\n", ""), "\x00") + "\x00",
	} {
		t.Run(name, func(t *testing.T) { mustOpen(t, ringOf(t, content), sealed) })
	}
}

func TestBadKeyFileIsRefusedUnquoted(t *testing.T) {
	for _, content := range []string{"", "# none\n", oldKey[:40], oldKey + "!", newKey + "\n" + oldKey[:8]} {
		if _, err := Load(writeKeys(t, content)); err == nil || strings.Contains(err.Error(), oldKey[:8]) {
			t.Errorf("%q: got %v", content, err)
		}
	}
}

package validators

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"
)

func TestAKeyInTheSSH2Format(t *testing.T) {
	raw, err := os.ReadFile("testdata/ssh2-format.pub")
	if err != nil {
		t.Fatal(err)
	}
	// As ssh-keygen -i and -l give it.
	const fingerprint = "SHA256:zu9e5fj5QbYmWfz2hqXjJcx1e9wqIx2sYlpKxufQxy8"
	text := string(raw)
	for name, given := range map[string]string{
		"as it is": text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "CR": strings.ReplaceAll(text, "\n", "\r"),
		"indented":      strings.ReplaceAll(text, "\n", "\n  "),
		"a long header": strings.Replace(text, `"laptop"`, "a long \\\ncomment\nSubject: mira", 1),
	} {
		if key, err := SSHPublicKey(given); err != nil || ssh.FingerprintSHA256(key) != fingerprint {
			t.Errorf("%s: %v", name, err)
		}
	}
	for name, given := range map[string]string{
		"two keys": text + text, "no end": strings.Replace(text, ssh2End, "", 1), "damaged": strings.Replace(text, "AAAAB3", "", 1),
	} {
		if _, err := SSHPublicKey(given); err == nil {
			t.Errorf("%s was taken", name)
		}
	}
}

package validators

import (
	"strings"
	"testing"
)

func TestPastedSSHKey(t *testing.T) {
	const encoded = "AAAAC3NzaC1lZDI1NTE5AAAAIAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8g"
	const key = "ssh-ed25519 " + encoded
	for pasted, comment := range map[string]string{
		key:                                      "",
		encoded:                                  "",
		"\ufeff " + key + "  mira's  PC\r\n\r\n": "mira's PC",
		"ssh-ed25519\t" + encoded + "\u00a0x":    "x",
		"ssh-ed25519\n" + encoded[:30] + "\r\n" + encoded[30:] + " mira@pc":                                                                                    "mira@pc",
		"---- BEGIN SSH2 PUBLIC KEY ----\r\nComment: \"eddsa-\\\r\nkey\"\r\n" + encoded[:64] + "\r\n" + encoded[64:] + "\r\n---- END SSH2 PUBLIC KEY ----\r\n": "eddsa-key",
	} {
		if line, got, err := PastedSSHKey(pasted); line != key || got != comment || err != nil {
			t.Errorf("%q gives %q, %q, %v", pasted, line, got, err)
		}
	}
	for pasted, cause := range map[string]string{
		`command="id" ` + key:                 "options",
		"cert-authority " + key:               "options",
		key + "\n" + key:                      "several",
		key[:len(key)-4]:                      "whole",
		"ssh-rsa " + encoded:                  "whole",
		"":                                    "whole",
		key + " \x1b[2J":                      "comment",
		"-----BEGIN OPENSSH PRIVATE KEY-----": "private",
		"PuTTY-User-Key-File-3: ssh-ed25519":  "private",
	} {
		if _, _, err := PastedSSHKey(pasted); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %v, want %s", pasted, err, cause)
		}
	}
}

package sso

import (
	"crypto/ed25519"
	"strings"
	"testing"
)

// ed25519.Verify panics on a key of another length.
func FuzzParseKey(f *testing.F) {
	for _, text := range []string{
		"", "=", strings.Repeat("\x01", 32), strings.Repeat("a", 32), strings.Repeat("ab", 31), strings.Repeat("ab", 32), strings.Repeat("A", 43) + "=\r\n",
		"\xff\xfe" + strings.Repeat("a\x00", 64), "MCowBQYDK2VwAyEA" + strings.Repeat("A", 43), "-----BEGIN PUBLIC KEY-----\n-----END PUBLIC KEY-----",
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if key, err := parseKey(data); err == nil && len(key) != ed25519.PublicKeySize {
			t.Errorf("%q became a key of %d bytes", data, len(key))
		}
	})
}

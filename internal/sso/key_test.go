package sso

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func readKey(t *testing.T, content string) (ed25519.PublicKey, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sso.pub")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadPublicKey(path)
}

func inPEM(kind string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
}

func TestReadPublicKey(t *testing.T) {
	der, err := x509.MarshalPKIXPublicKey(issuerKey)
	if err != nil {
		t.Fatal(err)
	}
	files := []string{string(issuerKey)}
	for _, text := range []string{
		hex.EncodeToString(issuerKey),
		strings.ToUpper(hex.EncodeToString(issuerKey)),
		base64.StdEncoding.EncodeToString(issuerKey),
		base64.RawURLEncoding.EncodeToString(issuerKey),
		base64.StdEncoding.EncodeToString(der),
		inPEM("PUBLIC KEY", der),
	} {
		windows := strings.ReplaceAll(text+"\n", "\n", "\r\n")
		utf16 := "\xff\xfe" + strings.Join(strings.Split(windows, ""), "\x00") + "\x00"
		files = append(files, text, "\n "+text+"\n\n", "\ufeff"+windows, utf16)
	}
	for _, content := range files {
		if key, err := readKey(t, content); err != nil || !key.Equal(issuerKey) {
			t.Errorf("%q gave %x, %v", content, key, err)
		}
	}
}

func TestARawKeyIsNotTrimmed(t *testing.T) {
	raw := "\xff\xfe" + string(issuerKey[2:30]) + " \n"
	if key, err := readKey(t, raw); err != nil || string(key) != raw {
		t.Errorf("got %x, %v", key, err)
	}
}

func TestReadPublicKeyRefusals(t *testing.T) {
	for content, want := range map[string]string{
		"":                           "32 raw bytes",
		sampleKey[:32]:               "32 raw bytes",
		sampleKey[:62]:               "32 raw bytes",
		string(issuer):               "32 raw bytes",
		inPEM("PRIVATE KEY", issuer): "private key",
		strings.Repeat("0", 64):      "zeros",
	} {
		if _, err := readKey(t, content); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "sso.pub") {
			t.Errorf("%q gave %v; want %q and the file's name", content, err, want)
		}
	}
	if _, err := ReadPublicKey(filepath.Join(t.TempDir(), "missing")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
}

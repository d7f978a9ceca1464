package sso

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"accountserver/internal/textfile"
)

var errKeyFormat = errors.New("must hold an Ed25519 public key, as 32 raw bytes, hex, base64 or PEM")

// ReadPublicKey reads an issuer's key from a file of 32 raw bytes, hex, base64
// or PEM. The text forms may have a byte-order mark, CRLF, or be in UTF-16.
func ReadPublicKey(path string) (ed25519.PublicKey, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	key, err := parseKey(data)
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	// Anyone can make signatures that verify under this likely placeholder.
	if bytes.Equal(key, make([]byte, ed25519.PublicKeySize)) {
		return nil, fmt.Errorf("%s holds only zeros, not a public key", path)
	}
	return key, nil
}

func parseKey(data []byte) (ed25519.PublicKey, error) {
	// Fewer than one key in 10^13 is all text, so 32 bytes of text are a key cut short.
	if len(data) == ed25519.PublicKeySize && slices.ContainsFunc(data, isBinary) {
		return data, nil
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, errKeyFormat
	}
	if block, _ := pem.Decode([]byte(strings.TrimSpace(text))); block != nil {
		if strings.Contains(block.Type, "PRIVATE") {
			return nil, errors.New("holds a private key; give the public one")
		}
		return keyFromBytes(block.Bytes)
	}
	text = strings.Join(strings.Fields(text), "")
	if raw, err := hex.DecodeString(text); err == nil {
		return keyFromBytes(raw)
	}
	for _, encoding := range []*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
		if raw, err := encoding.DecodeString(strings.TrimRight(text, "=")); err == nil {
			return keyFromBytes(raw)
		}
	}
	return nil, errKeyFormat
}

func isBinary(b byte) bool {
	return b > '~' || b < ' ' && b != '\n' && b != '\r'
}

// keyFromBytes takes a bare key, or one in the DER that OpenSSL writes.
func keyFromBytes(raw []byte) (ed25519.PublicKey, error) {
	if len(raw) == ed25519.PublicKeySize {
		return raw, nil
	}
	parsed, err := x509.ParsePKIXPublicKey(raw)
	key, ok := parsed.(ed25519.PublicKey)
	if err != nil || !ok {
		return nil, errKeyFormat
	}
	return key, nil
}

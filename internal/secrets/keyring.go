// Package secrets protects stored secrets. It encrypts ("seals") those that the
// server must read back, and hashes those that it only has to compare.
package secrets

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
)

// ErrWrongKey means that a value was sealed under a key which the keyring lacks.
var ErrWrongKey = errors.New("sealed under a key that the secret key file does not hold")

// Sealed is a value under AES-GCM, as KEY_ID.LABEL.CIPHERTEXT. The label is the
// identity of the row that holds it, and is authenticated, so a value cannot be
// moved to another row. It is kept in the text so that a value can be sealed
// again under a new key without knowing what it is.
type Sealed string

var encoding = base64.RawURLEncoding.Strict()

// Keyring holds the keys of the secret key file. Each key is called a generation,
// and a rotation adds one. Seal uses the newest generation, Open the one that the
// value names, and MAC the one that was oldest when the file was loaded.
//
// A rotation needs no restart: the keyring checks the file for changes before each
// Seal, and when Open meets a generation that it does not know. It ignores a file
// that cannot be read or that lacks the generation it seals with, and keeps the
// keys that it has. It is safe for concurrent use.
type Keyring struct {
	path   string
	macKey []byte
	loaded atomic.Pointer[keyFile]
}

// generation is what is derived from one line of the key file. Its id is public: it
// begins each value that was sealed under it.
type generation struct {
	id     string
	aead   cipher.AEAD
	macKey []byte
}

func newGeneration(key []byte) (generation, error) {
	derived, err := hkdf.Key(sha256.New, key, nil, "accountserver secret key", 32+32+4)
	if err != nil {
		return generation{}, err
	}
	aead, err := newAEAD(derived[:32])
	return generation{id: hex.EncodeToString(derived[64:]), aead: aead, macKey: derived[32:64]}, err
}

func newAEAD(key []byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// Seal encrypts plain for the row that label names, such as "replies/ID".
func (k *Keyring) Seal(plain []byte, label string) Sealed {
	newest := k.refresh().newest()
	header := newest.id + "." + encoding.EncodeToString([]byte(label)) + "."
	return Sealed(header + encoding.EncodeToString(newest.aead.Seal(nil, nil, plain, []byte(header))))
}

// Open decrypts a value that was sealed with this label.
func (k *Keyring) Open(sealed Sealed, label string) ([]byte, error) {
	parts := strings.Split(string(sealed), ".")
	if len(parts) != 3 || parts[1] != encoding.EncodeToString([]byte(label)) {
		return nil, fmt.Errorf("the sealed value of %s is damaged, or belongs to another row", label)
	}
	ciphertext, err := encoding.DecodeString(parts[2])
	if err != nil {
		return nil, fmt.Errorf("the sealed value of %s is damaged", label)
	}
	g := k.loaded.Load().find(parts[0])
	if g == nil {
		g = k.refresh().find(parts[0])
	}
	if g == nil {
		return nil, fmt.Errorf("%s: %w", label, ErrWrongKey)
	}
	plain, err := g.aead.Open(nil, nil, ciphertext, []byte(parts[0]+"."+parts[1]+"."))
	if err != nil {
		return nil, fmt.Errorf("the sealed value of %s is damaged", label)
	}
	return plain, nil
}

// Reseal returns the value sealed under the newest generation. A value that already
// is comes back unchanged. Either way, Reseal fails if it cannot open the value.
func (k *Keyring) Reseal(sealed Sealed) (Sealed, error) {
	id, rest, _ := strings.Cut(string(sealed), ".")
	encoded, _, _ := strings.Cut(rest, ".")
	label, err := encoding.DecodeString(encoded)
	if err != nil {
		return sealed, errors.New("the label of a sealed value is damaged")
	}
	plain, err := k.Open(sealed, string(label))
	if err != nil || id == k.refresh().newest().id {
		return sealed, err
	}
	return k.Seal(plain, string(label)), nil
}

// MAC returns a keyed digest of the parts. It uses the oldest generation, so
// that adding a generation changes no digest.
func (k *Keyring) MAC(purpose string, parts ...[]byte) string {
	mac := hmac.New(sha256.New, k.macKey)
	fmt.Fprintf(mac, "%d:%s", len(purpose), purpose)
	for _, part := range parts {
		fmt.Fprintf(mac, "%d:", len(part))
		mac.Write(part)
	}
	return hex.EncodeToString(mac.Sum(nil))
}

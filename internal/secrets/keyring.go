// Package secrets seals what must be read back, and digests what is only compared.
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
)

// ErrWrongKey means that a value was sealed under a key which the keyring lacks.
var ErrWrongKey = errors.New("sealed under a key that the secret key file does not hold")

// Sealed is a value under AES-GCM, as KEY_ID.LABEL.CIPHERTEXT. The label is the
// identity of the row that holds it, and is authenticated, so a value cannot be
// moved to another row. It is kept in the text so that a value can be sealed
// again under a new key without knowing what it is.
type Sealed string

var encoding = base64.RawURLEncoding.Strict()

// Keyring holds the generations of the secret key. It seals with the newest,
// and opens with any.
type Keyring struct {
	generations []generation
}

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
	block, err := aes.NewCipher(derived[:32])
	if err != nil {
		return generation{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return generation{id: hex.EncodeToString(derived[64:]), aead: aead, macKey: derived[32:64]}, err
}

// Seal encrypts plain for the row that label names, such as "replies/ID".
func (k *Keyring) Seal(plain []byte, label string) Sealed {
	newest := k.generations[len(k.generations)-1]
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
	for _, g := range k.generations {
		if g.id != parts[0] {
			continue
		}
		plain, err := g.aead.Open(nil, nil, ciphertext, []byte(parts[0]+"."+parts[1]+"."))
		if err != nil {
			return nil, fmt.Errorf("the sealed value of %s is damaged", label)
		}
		return plain, nil
	}
	return nil, fmt.Errorf("%s: %w", label, ErrWrongKey)
}

// MAC returns a keyed digest of the parts. It uses the oldest generation, so
// that adding a generation changes no digest.
func (k *Keyring) MAC(purpose string, parts ...[]byte) string {
	mac := hmac.New(sha256.New, k.generations[0].macKey)
	fmt.Fprintf(mac, "%d:%s", len(purpose), purpose)
	for _, part := range parts {
		fmt.Fprintf(mac, "%d:", len(part))
		mac.Write(part)
	}
	return hex.EncodeToString(mac.Sum(nil))
}

package secrets

import (
	"bytes"
	"context"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"io"

	"filippo.io/age"
)

// ErrLocked means that a Lockbox was made for another secret.
var ErrLocked = errors.New("the secret does not open this lockbox")

// KDF derives a 32-byte key from a secret. Given "" as params it chooses them.
type KDF func(ctx context.Context, secret string, salt []byte, params string) (key []byte, usedParams string, err error)

// TokenKDF is the KDF for a random secret, which needs no stretching.
func TokenKDF(_ context.Context, secret string, salt []byte, _ string) (key []byte, usedParams string, err error) {
	key, err = hkdf.Key(sha256.New, []byte(secret), salt, "accountserver lockbox", keySize)
	return key, "hkdf-sha256", err
}

// Lockbox holds a value that can be read only with a user's secret, but can be
// replaced without it. So a key that is made today can be protected by a recovery
// answer that was given last year.
//
// It is an age key pair. Content is encrypted to the public key, Recipient. The
// private key, Identity, is encrypted under a key derived from the secret.
type Lockbox struct {
	Salt      []byte `json:"salt"`
	Params    string `json:"params"`
	Recipient string `json:"recipient"`
	Identity  []byte `json:"identity"`
	Content   []byte `json:"content,omitempty"`
}

// NewLockbox returns an empty box that secret opens.
func NewLockbox(ctx context.Context, derive KDF, secret string) (Lockbox, error) {
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return Lockbox{}, err
	}
	salt := make([]byte, 16)
	rand.Read(salt)
	key, params, err := derive(ctx, secret, salt, "")
	if err != nil {
		return Lockbox{}, err
	}
	aead, err := newAEAD(key)
	if err != nil {
		return Lockbox{}, err
	}
	recipient := identity.Recipient().String()
	locked := aead.Seal(nil, nil, []byte(identity.String()), []byte(recipient))
	return Lockbox{Salt: salt, Params: params, Recipient: recipient, Identity: locked}, nil
}

// Put replaces the content.
func (b *Lockbox) Put(content string) error {
	encrypted, err := EncryptTo(b.Recipient, content)
	if err == nil {
		b.Content = encrypted
	}
	return err
}

// EncryptTo encrypts content to an age public key.
func EncryptTo(publicKey, content string) ([]byte, error) {
	recipient, err := age.ParseX25519Recipient(publicKey)
	if err != nil {
		return nil, err
	}
	var encrypted bytes.Buffer
	w, err := age.Encrypt(&encrypted, recipient)
	if err != nil {
		return nil, err
	}
	_, err = io.WriteString(w, content)
	err = errors.Join(err, w.Close())
	return encrypted.Bytes(), err
}

// Open returns the content, or ErrLocked.
func (b *Lockbox) Open(ctx context.Context, derive KDF, secret string) (string, error) {
	key, _, err := derive(ctx, secret, b.Salt, b.Params)
	if err != nil {
		return "", err
	}
	aead, err := newAEAD(key)
	if err != nil {
		return "", err
	}
	unlocked, err := aead.Open(nil, nil, b.Identity, []byte(b.Recipient))
	if err != nil {
		return "", ErrLocked
	}
	return DecryptWith(string(unlocked), b.Content)
}

// DecryptWith undoes EncryptTo, given the private key.
func DecryptWith(privateKey string, encrypted []byte) (string, error) {
	identity, err := age.ParseX25519Identity(privateKey)
	if err != nil {
		return "", err
	}
	r, err := age.Decrypt(bytes.NewReader(encrypted), identity)
	if err != nil {
		return "", err
	}
	content, err := io.ReadAll(r)
	return string(content), err
}

package secrets

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
)

// NewToken returns prefix followed by 256 random bits, in letters and digits.
func NewToken(prefix string) string { return prefix + rand.Text() + rand.Text() }

// NewID returns 128 random bits in small letters and digits. Unlike the id of an
// account, it does not tell when it was made.
func NewID() string { return strings.ToLower(rand.Text()) }

// Digest is the form in which a random token is stored and looked up. It is no
// protection for a secret that a person chose.
func Digest(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

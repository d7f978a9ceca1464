package backend

import (
	"crypto/sha256"
	"encoding/base64"
	"strings"
)

// SSHKey is a user's public key as sshd reads it: its type, its base64 and
// perhaps a comment, with one space between them. It has no options.
type SSHKey string

// NewSSHKey puts a comment, which may be empty, after a key's type and base64.
func NewSSHKey(key, comment string) SSHKey {
	return SSHKey(strings.TrimSpace(strings.TrimSpace(key) + " " + comment))
}

// Fingerprint is what ssh-keygen -l prints. The comment has no part in it.
func (k SSHKey) Fingerprint() string {
	_, rest, _ := strings.Cut(string(k), " ")
	encoded, _, _ := strings.Cut(rest, " ")
	// The key was checked before it was stored.
	raw, _ := base64.StdEncoding.DecodeString(encoded)
	digest := sha256.Sum256(raw)
	return "SHA256:" + base64.RawStdEncoding.EncodeToString(digest[:])
}

// Comment is what follows the key, if anything.
func (k SSHKey) Comment() string {
	_, rest, _ := strings.Cut(string(k), " ")
	_, comment, _ := strings.Cut(rest, " ")
	return comment
}

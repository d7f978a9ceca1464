package ldap

import (
	"crypto/sha256"
	"encoding/base64"
	"strings"

	"accountserver/internal/pwhash"
)

// lockTag before a userPassword value is a scheme that no server knows, so that
// no bind succeeds.
const lockTag = "{DISABLED}"

// passwordHash reads the first userPassword value. A hash that cannot be
// verified here is returned as it is, and matches no password.
func passwordHash(entry *Entry, locked bool) string {
	value := entry.Values.First(attrPassword)
	if locked {
		value = strings.TrimPrefix(value, lockTag)
	}
	if hash, err := pwhash.Import(value, ""); err == nil {
		return hash
	}
	if _, body, ok := strings.Cut(value, "}"); ok && pwhash.ForLDAP(body) == value {
		return body
	}
	// These begin a scheme, or mean "locked" in a file that the entry came from.
	if value == "" || value == "x" || strings.ContainsAny(value[:1], "{$!*") {
		return value
	}
	// The directory takes the rest for clear text, which must not leave this package.
	salt := entry.Values.First(attrUUID)
	digest := sha256.Sum256([]byte(value + salt))
	return "{SSHA256}" + base64.StdEncoding.EncodeToString(append(digest[:], salt...))
}

// passwordValues returns userPassword after a change. A new hash replaces every
// value, or else an old password would still bind.
func passwordValues(old []string, oldHash, newHash string, wasLocked, locked bool) []string {
	if newHash != oldHash {
		if old = nil; newHash != "" {
			old = []string{pwhash.ForLDAP(newHash)}
		}
	}
	var values []string
	seen := map[string]bool{}
	for _, value := range old {
		if wasLocked {
			value = strings.TrimPrefix(value, lockTag)
		}
		if locked {
			value = lockTag + value
		}
		if !seen[value] {
			seen[value] = true
			values = append(values, value)
		}
	}
	return values
}

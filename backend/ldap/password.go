package ldap

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"regexp"
	"slices"
	"strings"

	"accountserver/internal/pwhash"
)

const (
	// lockTag before a userPassword value is a scheme that no server knows, so that
	// no bind succeeds.
	lockTag = "{DISABLED}"
	// shieldTag goes before a value that the directory would otherwise take for clear
	// text, and hash. Every slapd knows the scheme, and "!" is not base64, so no bind
	// succeeds.
	shieldTag = "{SSHA}!"
)

// passwordHash reads the first userPassword value. A hash that cannot be
// verified here is returned as it is, and matches no password.
func passwordHash(entry *Entry, locked bool) string {
	value := strings.TrimPrefix(entry.Values.First(attrPassword), shieldTag)
	if locked {
		value = strings.TrimPrefix(value, lockTag)
	}
	if hash, err := pwhash.Import(value, ""); err == nil && !pwhash.IsBareMD5(value) {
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

// passwordValues returns userPassword after a change, without shields. A new hash
// replaces every value, or else an old password would still bind.
func passwordValues(old []string, oldHash, newHash string, wasLocked, tag bool) []string {
	if newHash != oldHash {
		if old = nil; newHash != "" {
			old = []string{pwhash.ForLDAP(newHash)}
		}
	}
	var values []string
	for _, value := range unshielded(old) {
		if wasLocked {
			value = strings.TrimPrefix(value, lockTag)
		}
		if tag {
			value = lockTag + value
		}
		if !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	return values
}

func unshielded(values []string) (bare []string) {
	for _, value := range values {
		bare = append(bare, strings.TrimPrefix(value, shieldTag))
	}
	return bare
}

// shield returns values of userPassword in a form that the directory will not
// destroy. Clear text needs no shield: its hash is still that of the password.
func (d *directory) shield(ctx context.Context, values []string) ([]string, error) {
	values = slices.Clone(values)
	for i, value := range values {
		if !hasScheme.MatchString(value) {
			continue
		}
		kept, err := d.keeps(ctx, value)
		if err != nil {
			return nil, err
		}
		if !kept {
			values[i] = shieldTag + value
		}
	}
	return values, nil
}

var hasScheme = regexp.MustCompile(`^\{[\w.-]{1,32}\}`)

package validators

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"

	"accountserver"
)

// Permission checks the name of a permission. An application's own must not
// begin as the server's do, so that a mistyped one is not granted unnoticed and
// a later release gives no old grant a new meaning. "project." is open to all.
func Permission(given accountserver.Permission) (accountserver.Permission, error) {
	name, err := identifier(string(given), "._-:", 128)
	own := accountserver.Permissions()
	if err != nil || slices.Contains(own, accountserver.Permission(name)) {
		return accountserver.Permission(name), err
	}
	family, _, _ := strings.Cut(name, ".")
	if family != "project" && slices.ContainsFunc(own, func(p accountserver.Permission) bool { return strings.HasPrefix(string(p), family+".") }) {
		return "", errors.New("is not one of the server's permissions, which alone begin with " + family)
	}
	return accountserver.Permission(name), nil
}

// Fingerprint checks a certificate's SHA-256, also in the form that openssl prints.
func Fingerprint(s string) (string, error) {
	sum, err := hex.DecodeString(strings.ReplaceAll(strings.TrimSpace(s), ":", ""))
	if err != nil || len(sum) != sha256.Size {
		return "", errors.New("must be a SHA-256 digest: 64 hex digits")
	}
	return hex.EncodeToString(sum), nil
}

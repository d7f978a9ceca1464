package pwhash

import (
	"errors"
	"strings"
)

// bridgeAlgorithms gives, for each of Bridge's algorithms, its scheme, and the
// prefix that makes "iterations$salt$key" self-describing.
var bridgeAlgorithms = map[string]struct{ scheme, prefix string }{
	"PBKDF2_HMAC_SHA_256":          {"pbkdf2-sha256", "$pbkdf2-sha256$"},
	"STORMPATH_PBKDF2_DOUBLE_HASH": {"stormpath-pbkdf2", "$stormpath-pbkdf2$"},
	"STORMPATH_HMAC_SHA_256":       {"stormpath1", ""},
	"BCRYPT":                       {"bcrypt", ""},
}

// Import checks a foreign hash without running it, and returns the form to
// store: at most 1024 printable ASCII characters, which Import returns
// unchanged. It refuses what can never verify and what costs too much.
// algorithm is "" or one of Bridge's names. Errors repeat neither argument.
func Import(hash, algorithm string) (stored string, err error) {
	hash = strings.TrimSpace(hash)
	bridge, known := bridgeAlgorithms[strings.ToUpper(algorithm)]
	if algorithm != "" && !known {
		return "", errors.New("unknown algorithm: use PBKDF2_HMAC_SHA_256, STORMPATH_PBKDF2_DOUBLE_HASH, " +
			"STORMPATH_HMAC_SHA_256 or BCRYPT, or leave it out if the hash names its scheme")
	}
	if startsWithCount(hash) {
		hash = bridge.prefix + hash
	}
	if IsBareMD5(hash) {
		hash = "{MD5}" + hash
	}
	d, err := parse(hash)
	if err != nil {
		return "", err
	}
	if known && d.scheme != bridge.scheme {
		return "", errors.New("the hash is " + d.scheme + ", which is not the given algorithm")
	}
	return d.stored, nil
}

// IsBareMD5 reports whether Import takes a value with no scheme for a plain MD5, as
// ZITADEL does. In a directory, the same 32 hex digits are a password in clear text.
func IsBareMD5(value string) bool {
	value = strings.TrimSpace(value)
	return len(value) == 32 && unhex(value) != nil
}

// Scheme returns a short, stable, lower-case name for the scheme of a hash: ""
// for "", and "unknown" for one that Verify cannot read. It hashes nothing.
func Scheme(stored string) string {
	if stored == "" {
		return ""
	}
	d, err := parse(stored)
	if err != nil {
		return "unknown"
	}
	return d.scheme
}

// ForLDAP returns a hash as a userPassword value, which Import turns back into
// stored. Unless stored is "", the value has a {SCHEME}, since slapd takes one
// without for a clear-text password.
func ForLDAP(stored string) string {
	if d, err := parse(stored); err == nil {
		if d.ldap != "" {
			return d.ldap
		}
		return "{" + privateTag + "}" + d.stored
	}
	if _, _, tagged := cutTag(stored); tagged || stored == "" {
		return stored
	}
	return "{" + privateTag + "}" + stored
}

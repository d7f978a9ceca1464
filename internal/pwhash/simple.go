package pwhash

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"hash"
	"strings"
)

// A simpleScheme is one run of a hash function over the password and any salt.
type simpleScheme struct {
	tag     string // as slapd spells it
	newHash func() hash.Hash
	salted  bool
}

var simpleSchemes = map[string]simpleScheme{
	"MD5":       {"MD5", md5.New, false},
	"LDAP-MD5":  {"MD5", md5.New, false},
	"PLAIN-MD5": {"MD5", md5.New, false},
	"SMD5":      {"SMD5", md5.New, true},
	"SHA":       {"SHA", sha1.New, false},
	"SHA1":      {"SHA", sha1.New, false},
	"SSHA":      {"SSHA", sha1.New, true},
	"SSHA1":     {"SSHA", sha1.New, true},
	"SHA256":    {"SHA256", sha256.New, false},
	"SSHA256":   {"SSHA256", sha256.New, true},
	"SHA384":    {"SHA384", sha512.New384, false},
	"SSHA384":   {"SSHA384", sha512.New384, true},
	"SHA512":    {"SHA512", sha512.New, false},
	"SSHA512":   {"SSHA512", sha512.New, true},
}

// parse reads the key followed by the salt. If decode is nil, the length tells
// hex from base64 where there is no salt, as in Dovecot.
func (s simpleScheme) parse(body string, decode func(string) []byte) (digest, error) {
	scheme, size := strings.ToLower(s.tag), s.newHash().Size()
	if decode == nil {
		decode = unbase64
		if !s.salted && len(body) == 2*size {
			decode = unhex
		}
	}
	raw := decode(body)
	if len(raw) < size || s.salted != (len(raw) > size) {
		return digest{}, malformed(scheme)
	}
	stored := "{" + s.tag + "}" + base64.StdEncoding.EncodeToString(raw)
	return digest{
		scheme: scheme,
		stored: stored,
		ldap:   stored,
		match:  func(password []byte) bool { return equal(sum(s.newHash(), password, raw[size:]), raw[:size]) },
	}, nil
}

// parseDjangoDigest reads "md5$salt$key" and "sha1$salt$key", where the salt is
// hashed before the password.
func parseDjangoDigest(stored string) (digest, error) {
	f := strings.Split(stored, "$")
	scheme, newHash := "django-"+f[0], simpleSchemes[strings.ToUpper(f[0])].newHash
	if len(f) != 3 || len(unhex(f[2])) != newHash().Size() {
		return digest{}, malformed(scheme)
	}
	return digest{
		scheme: scheme,
		stored: stored,
		match:  func(password []byte) bool { return equal(sum(newHash(), []byte(f[1]), password), unhex(f[2])) },
	}, nil
}

// sum resets h, and returns its hash of the joined parts.
func sum(h hash.Hash, parts ...[]byte) []byte {
	h.Reset()
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

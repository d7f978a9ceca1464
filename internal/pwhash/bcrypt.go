package pwhash

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/crypto/bcrypt"
)

var (
	// The key's last character holds four bits, so only every fourth can occur.
	bcryptForm = regexp.MustCompile(`^\$2[abyz]?\$(\d\d)\$[./A-Za-z0-9]{52}[.CGKOSWaeimquy26]$`)

	passlibBcryptForm = regexp.MustCompile(`^\$bcrypt-sha256\$(?:v=2,t=(2b),r=|(2[ab]),)(\d\d?)\$([^$]{22})\$([^$]{31})$`)
)

func parseBcrypt(hash string) (digest, error) {
	if strings.HasPrefix(hash, "$2x$") {
		return digest{}, errors.New("bcrypt 2x is not supported, only the versions 2, 2a, 2b and 2y")
	}
	m := bcryptForm.FindStringSubmatch(hash)
	if m == nil || number(m[1]) < int64(bcrypt.MinCost) {
		return digest{}, malformed("bcrypt")
	}
	if number(m[1]) > maxBcryptCost {
		return digest{}, tooCostly("bcrypt", "the cost", maxBcryptCost)
	}
	if hash[2] == 'z' {
		hash = "$2b" + hash[len("$2z"):]
	}
	if hash[2] == '$' {
		return parseFirstBcrypt(hash)
	}
	return digest{
		scheme:      "bcrypt",
		stored:      hash,
		ldap:        "{CRYPT}" + hash,
		truncatesAt: 72,
		slow:        isSlow(1<<number(m[1]), 1<<maxBcryptCost),
		match: func(password []byte) bool {
			return bcrypt.CompareHashAndPassword([]byte(hash), password[:min(len(password), 72)]) == nil
		},
	}, nil
}

// parseFirstBcrypt reads "$2$". Go's library takes it for 2a. OpenBSD's repeated the
// password without a NUL after it, so there "abab" matches a hash of "ab".
func parseFirstBcrypt(hash string) (digest, error) {
	later, err := parseBcrypt("$2a" + hash[len("$2"):])
	d := either(later, digest{match: func(password []byte) bool { return later.match(bytes.Repeat(password[:min(len(password), 72)], 72)) }})
	d.stored, d.ldap = hash, ""
	return d, err
}

func parseDjangoBcrypt(hash string) (digest, error) {
	return parseBcrypt(strings.TrimPrefix(hash, "bcrypt$"))
}

func parseDjangoBcryptSHA256(hash string) (digest, error) {
	return prehashedBcrypt(hash, strings.TrimPrefix(hash, "bcrypt_sha256$"), func(password []byte) string {
		return hex.EncodeToString(sum(sha256.New(), password))
	})
}

// parsePasslibBcryptSHA256 reads "$bcrypt-sha256$v=2,t=2b,r=R$salt$key", and
// the older "$bcrypt-sha256$2b,R$salt$key".
func parsePasslibBcryptSHA256(hash string) (digest, error) {
	m := passlibBcryptForm.FindStringSubmatch(hash)
	if m == nil {
		return digest{}, malformed("bcrypt-sha256")
	}
	keyed, salt := m[1] != "", m[4]
	inner := fmt.Sprintf("$%s$%02d$%s%s", m[1]+m[2], number(m[3]), salt, m[5])
	return prehashedBcrypt(hash, inner, func(password []byte) string {
		h := sha256.New()
		if keyed {
			h = hmac.New(sha256.New, []byte(salt))
		}
		return base64.StdEncoding.EncodeToString(sum(h, password))
	})
}

// prehashedBcrypt returns the digest of a hash whose bcrypt part, inner, was
// made from prehash(password).
func prehashedBcrypt(hash, inner string, prehash func(password []byte) string) (digest, error) {
	d, err := parseBcrypt(inner)
	if err != nil {
		return digest{}, err
	}
	return digest{
		scheme: "bcrypt-sha256",
		slow:   d.slow,
		stored: hash,
		match:  func(password []byte) bool { return d.match([]byte(prehash(password))) },
	}, nil
}

package pwhash

import (
	"crypto/subtle"
	"strings"
)

// A digest is a parsed hash whose cost is within bounds.
type digest struct {
	scheme string
	// stored is the canonical form, which parses to the same digest.
	stored string
	// ldap is the form for userPassword, or "" if LDAP has none.
	ldap string
	// memory is what match holds, in bytes; 0 if that is negligible.
	memory int64
	// slow says that match does more than an eighth of the work that its scheme may.
	slow bool
	// kdf is set if the hash could stand in for a configured one.
	kdf kdf
	// truncatesAt is how many bytes of a password count; 0 if all do.
	truncatesAt int
	match       func(password []byte) bool
}

// kdfDigest returns the digest of a memory-hard hash.
func kdfDigest(k kdf, stored string, salt, key []byte) (digest, error) {
	d := digest{
		scheme: k.scheme(),
		stored: stored,
		memory: k.memory(),
		slow:   isSlow(k.work(), k.maxWork()),
		match:  func(password []byte) bool { return equal(k.key(password, salt, len(key)), key) },
	}
	if len(salt) >= 8 && len(key) >= 16 {
		d.kdf = k
	}
	return d, checkKeySize(d.scheme, key)
}

// asStrongAs reports whether d is of k's scheme, and costs no less.
func (d digest) asStrongAs(k kdf) bool {
	return d.kdf != nil && d.scheme == k.scheme() && d.memory >= k.memory() && d.kdf.work() >= k.work()
}

// provesPassword reports whether a match proves that password is exactly the one
// that was set. If not, replacing the hash with one of password could lock the
// owner out. A password that fills bcrypt's 72 bytes may have had another ending,
// and both bcrypt and HMAC confuse some passwords that hold NUL with shorter ones.
func (d digest) provesPassword(password string) bool {
	return (d.truncatesAt == 0 || len(password) < d.truncatesAt) && !strings.Contains(password, "\x00")
}

func equal(a, b []byte) bool {
	return subtle.ConstantTimeCompare(a, b) == 1
}

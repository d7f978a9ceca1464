package pwhash

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	argon2d "github.com/go-crypt/x/argon2"
	"golang.org/x/crypto/argon2"
)

type argon2KDF struct {
	variant            string
	kib, passes, lanes uint32
}

func newArgon2(variant string, kib, passes, lanes int64) (argon2KDF, error) {
	switch {
	case passes < 1 || lanes < 1 || lanes > maxArgon2Lanes || kib < 8*lanes:
		return argon2KDF{}, fmt.Errorf("argon2 needs a time of at least 1, 1 to %d threads, and 8 KiB of memory for each", maxArgon2Lanes)
	case kib > maxMemory>>10:
		return argon2KDF{}, tooCostly(variant, "memory in MiB", maxMemory>>20)
	case passes > maxArgon2Work/kib:
		return argon2KDF{}, tooCostly(variant, "memory in MiB multiplied by time", maxArgon2Work>>10)
	}
	return argon2KDF{variant, uint32(kib), uint32(passes), uint32(lanes)}, nil
}

func parseArgon2Params(variant, params string) (argon2KDF, error) {
	v := namedNumbers(params, "m", "t", "p")
	if v == nil {
		return argon2KDF{}, errors.New("the parameters of argon2 must be m, t and p, and no others")
	}
	return newArgon2(variant, v[0], v[1], v[2])
}

func (a argon2KDF) scheme() string { return a.variant }
func (a argon2KDF) memory() int64  { return int64(a.kib) << 10 }
func (argon2KDF) maxWork() int64   { return maxArgon2Work }
func (a argon2KDF) work() int64    { return int64(a.kib) * int64(a.passes) }
func (a argon2KDF) String() string { return a.variant + "$" + a.params() }
func (a argon2KDF) params() string { return fmt.Sprintf("m=%d,t=%d,p=%d", a.kib, a.passes, a.lanes) }

func (a argon2KDF) key(password, salt []byte, size int) []byte {
	switch a.variant {
	case "argon2d":
		return argon2d.DKey(password, salt, a.passes, a.kib, a.lanes, uint32(size))
	case "argon2i":
		return argon2.Key(password, salt, a.passes, a.kib, uint8(a.lanes), uint32(size))
	}
	return argon2.IDKey(password, salt, a.passes, a.kib, uint8(a.lanes), uint32(size))
}

func (a argon2KDF) hash(password []byte) string {
	salt := randomSalt()
	return a.format(salt, a.key(password, salt, keySize))
}

// format writes the parameters in the only order that slapd reads.
func (a argon2KDF) format(salt, key []byte) string {
	b64 := base64.RawStdEncoding.EncodeToString
	return "$" + a.variant + "$v=19$" + a.params() + "$" + b64(salt) + "$" + b64(key)
}

func randomSalt() []byte {
	salt := make([]byte, saltSize)
	_, _ = rand.Read(salt) // documented never to fail
	return salt
}

// parseArgon2 reads "$argon2id$v=19$m=M,t=T,p=P$salt$key".
func parseArgon2(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if f[1] != "argon2id" && f[1] != "argon2i" && f[1] != "argon2d" {
		return digest{}, errUnknown
	}
	unversioned := len(f) == 5 && strings.Contains(f[2], "m=")
	if unversioned {
		f = slices.Insert(f, 2, "v=16")
	}
	if len(f) == 6 && f[2] != "v=19" && f[2] != "v=16" {
		return digest{}, errors.New("only argon2 versions 1.3 (v=19) and 1.0 (v=16) are supported")
	}
	if len(f) != 6 {
		return digest{}, malformed(f[1])
	}
	a, err := parseArgon2Params(f[1], f[3])
	if err != nil {
		return digest{}, err
	}
	salt, key := unbase64(f[4]), unbase64(f[5])
	if len(salt) == 0 || key == nil {
		return digest{}, malformed(f[1])
	}
	d, err := kdfDigest(a, a.format(salt, key), salt, key)
	if f[2] == "v=19" {
		d.ldap = "{ARGON2}" + d.stored
		return d, err
	}
	old := digest{
		scheme: a.variant + "-v1.0", stored: strings.Replace(d.stored, "v=19", "v=16", 1), memory: d.memory, slow: d.slow,
		match: func(password []byte) bool { return equal(a.keyV10(password, salt, len(key)), key) },
	}
	// A hash without a version is 1.0 to argon2's own library, and 1.3 to Kanidm.
	if unversioned {
		old.stored = strings.Replace(d.stored, "v=19$", "", 1)
		return either(old, d), err
	}
	return old, err
}

func parseDjangoArgon2(hash string) (digest, error) {
	return parseArgon2(strings.TrimPrefix(hash, "argon2"))
}

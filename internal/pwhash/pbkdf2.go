package pwhash

import (
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha3"
	"crypto/sha512"
	"encoding/binary"
	"fmt"
	"hash"
	"strings"

	"github.com/go-crypt/x/base64"
)

var pbkdf2Hashes = map[string]func() hash.Hash{
	"sha1":   sha1.New,
	"sha224": sha256.New224,
	"sha256": sha256.New,
	"sha384": sha512.New384,
	"sha512": sha512.New,
}

// kratosSHA3 has the names by which Kratos means SHA-3, and all others SHA-2.
var kratosSHA3 = map[string]func() hash.Hash{
	"sha224": func() hash.Hash { return sha3.New224() },
	"sha384": func() hash.Hash { return sha3.New384() },
}

// pbkdf2Digest stores every spelling as passlib's, whose fields are OpenLDAP's.
// Unless the layout allows anyLength, the key is one output of the hash function.
func pbkdf2Digest(hashName string, iterations int64, salt, key []byte, anyLength bool) (digest, error) {
	newHash, ok := pbkdf2Hashes[hashName]
	if !ok {
		return digest{}, errUnknown
	}
	scheme, size := "pbkdf2-"+hashName, newHash().Size()
	if iterations < 1 || salt == nil || key == nil || !anyLength && len(key) != size {
		return digest{}, malformed(scheme)
	}
	if err := checkKeySize(scheme, key); err != nil {
		return digest{}, err
	}
	if limit := int64(maxPBKDF2Work / ((len(key) + size - 1) / size)); iterations > limit {
		return digest{}, tooCostly(scheme, "iterations", limit)
	}

	b64 := func(b []byte) string { return strings.TrimRight(base64.AdaptedEncoding.EncodeToString(b), "=") }
	fields := fmt.Sprintf("%d$%s$%s", iterations, b64(salt), b64(key))
	slow := isSlow(iterations*int64((len(key)+size-1)/size), maxPBKDF2Work)
	under := func(newHash func() hash.Hash) digest {
		return digest{scheme: scheme, slow: slow, stored: "$" + scheme + "$" + fields, match: func(password []byte) bool {
			got, err := pbkdf2.Key(newHash, string(password), salt, int(iterations), len(key))
			return err == nil && equal(got, key)
		}}
	}
	d := under(newHash)
	if other := kratosSHA3[hashName]; other != nil {
		return either(d, under(other)), nil
	}
	d.ldap = "{" + strings.ToUpper(scheme) + "}" + fields
	return d, nil
}

// parseModularPBKDF2 reads "$pbkdf2[-hash]$params$salt$key", where params is
// passlib's bare count, or PHC's "i=I" or "i=I,l=L".
func parseModularPBKDF2(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 5 {
		return digest{}, malformed("pbkdf2")
	}
	hashName := strings.TrimPrefix(f[1], "pbkdf2-")
	if f[1] == "pbkdf2" {
		hashName = "sha1"
	}
	iterations, key := number(strings.TrimPrefix(f[2], "i=")), unbase64(f[4])
	if v := namedNumbers(f[2], "i", "l"); v != nil && v[1] == int64(len(key)) {
		iterations = v[0]
	}
	return pbkdf2Digest(hashName, iterations, unbase64(f[3]), key, true)
}

// parseDjangoPBKDF2 reads "pbkdf2_hash$iterations$salt$key".
func parseDjangoPBKDF2(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 4 {
		return digest{}, malformed("pbkdf2")
	}
	return pbkdf2Digest(strings.TrimPrefix(f[0], "pbkdf2_"), number(f[1]), []byte(f[2]), unbase64(f[3]), false)
}

// parseWerkzeugPBKDF2 reads "pbkdf2:hash:iterations$salt$key".
func parseWerkzeugPBKDF2(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	method := strings.Split(f[0], ":")
	if len(f) != 3 || len(method) != 3 {
		return digest{}, malformed("pbkdf2")
	}
	return pbkdf2Digest(method[1], number(method[2]), []byte(f[1]), unhex(f[2]), false)
}

// parseDovecotPBKDF2 reads "$1$salt$iterations$key".
func parseDovecotPBKDF2(body string) (digest, error) {
	f := strings.Split(body, "$")
	if len(f) != 5 {
		return digest{}, malformed("pbkdf2")
	}
	return pbkdf2Digest("sha1", number(f[3]), []byte(f[2]), unhex(f[4]), false)
}

// parse389PBKDF2 reads the {PBKDF2_SHA256} of 389 Directory Server and FreeIPA:
// the base64 of a count of 4 bytes, a salt of 64 and a key of 256.
func parse389PBKDF2(body string) (digest, error) {
	raw := unbase64(body)
	if len(raw) != 4+64+256 {
		return digest{}, malformed("pbkdf2")
	}
	return pbkdf2Digest("sha256", int64(binary.BigEndian.Uint32(raw)), raw[4:68], raw[68:], true)
}

// parseAtlassianPBKDF2 reads {PKCS5S2}: the base64 of a salt of 16 bytes and a key of 32.
func parseAtlassianPBKDF2(body string) (digest, error) {
	raw := unbase64(body)
	if len(raw) != 16+32 {
		return digest{}, malformed("pbkdf2")
	}
	return pbkdf2Digest("sha1", 10_000, raw[:16], raw[16:], true)
}

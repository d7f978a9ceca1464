package pwhash

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"hash"
	"slices"
	"strings"

	"golang.org/x/crypto/md4" //nolint:staticcheck // Only to verify what other systems stored.
)

// These are the forms in which Ory Kratos and ZITADEL take the hashes of still other systems.

var namedHashes = map[string]func() hash.Hash{
	"md4": md4.New, "md5": md5.New, "sha1": sha1.New, "sha224": sha256.New224, "sha256": sha256.New, "sha384": sha512.New384, "sha512": sha512.New,
}

// parseNamedCrypt reads "$md5-crypt$...", "$sha256-crypt$..." and "$sha512-crypt$...".
func parseNamedCrypt(hash string) (digest, error) {
	name, rest, _ := strings.Cut(hash[1:], "$")
	if name == "md5-crypt" {
		return parseMD5Crypt("$1$" + rest)
	}
	return parseSHACrypt(map[string]string{"sha256-crypt": "$5$", "sha512-crypt": "$6$"}[name] + rest)
}

// parsePatterned reads "$hash$key" and "$hash$pf=pattern$salt$key". The pattern is
// the text that was hashed, with {SALT} and {PASSWORD} in it.
func parsePatterned(hash string) (digest, error) {
	const maxUses = 4
	f := strings.Split(hash, "$")
	scheme, newHash := "salted-"+f[1], namedHashes[f[1]]
	pattern, salt, key := "{PASSWORD}", []byte{}, unbase64(f[len(f)-1])
	switch encoded, patterned := strings.CutPrefix(f[2], "pf="); {
	case len(f) == 3:
		scheme = strings.TrimSuffix(f[1], "1")
	case len(f) == 5 && patterned:
		pattern, salt = string(unbase64(encoded)), unbase64(f[3])
	case f[1] == "sha1":
		return parseSHA1Crypt(hash)
	case f[1] == "md5" && !patterned:
		return digest{}, unsupported("Sun's MD5 crypt")
	default:
		return digest{}, malformed(scheme)
	}
	// Without the password in it, a pattern would match every password.
	if uses := strings.Count(pattern, "{PASSWORD}"); uses < 1 || uses > maxUses || salt == nil || len(key) != newHash().Size() {
		return digest{}, malformed(scheme)
	}
	return digest{scheme: scheme, stored: hash, match: func(password []byte) bool {
		return equal(sum(newHash(), []byte(strings.NewReplacer("{SALT}", string(salt), "{PASSWORD}", string(password)).Replace(pattern))), key)
	}}, nil
}

// parseSaltedMD5 reads "$md5salted-suffix$salt$key" and "$md5salted-prefix$salt$key", whose salt is hashed as it stands.
func parseSaltedMD5(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 4 || f[1] != "md5salted-suffix" && f[1] != "md5salted-prefix" || len(unbase64(f[3])) != md5.Size {
		return digest{}, malformed("salted-md5")
	}
	return digest{scheme: "salted-md5", stored: hash, match: func(password []byte) bool {
		parts := [][]byte{password, []byte(f[2])}
		if f[1] == "md5salted-prefix" {
			slices.Reverse(parts)
		}
		return equal(sum(md5.New(), parts...), unbase64(f[3]))
	}}, nil
}

// parseHMAC reads "$hmac-hash$mac$key", where mac is the base64 of hex digits.
func parseHMAC(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	newHash := namedHashes[strings.TrimPrefix(f[1], "hmac-")]
	if newHash == nil {
		return digest{}, errUnknown
	}
	if len(f) != 4 {
		return digest{}, malformed(f[1])
	}
	mac, err := hex.DecodeString(string(unbase64(f[2])))
	key := unbase64(f[3])
	if err != nil || len(mac) != newHash().Size() || key == nil {
		return digest{}, malformed(f[1])
	}
	return digest{scheme: f[1], stored: hash, match: func(password []byte) bool { return equal(sum(hmac.New(newHash, key), password), mac) }}, nil
}

// parseFirebaseScrypt reads "$firescrypt$ln=L,r=R,p=P$salt$key$separator$signer". The
// key is the project's signer key, encrypted under the scrypt of the password.
func parseFirebaseScrypt(hash string) (digest, error) {
	const scheme = "firebase-scrypt"
	f := strings.Split(hash, "$")
	if len(f) != 7 {
		return digest{}, malformed(scheme)
	}
	s, err := parseScryptParams(f[2])
	salt, key, separator, signer := unbase64(f[3]), unbase64(f[4]), unbase64(f[5]), unbase64(f[6])
	if err := errors.Join(err, checkKeySize(scheme, key)); err != nil {
		return digest{}, err
	}
	if salt == nil || separator == nil || len(signer) != len(key) {
		return digest{}, malformed(scheme)
	}
	return digest{scheme: scheme, stored: hash, memory: s.memory(), slow: isSlow(s.work(), s.maxWork()), match: func(password []byte) bool {
		block, err := aes.NewCipher(s.key(password, slices.Concat(salt, separator), keySize))
		if err != nil {
			return false
		}
		got := make([]byte, len(signer))
		cipher.NewCTR(block, make([]byte, aes.BlockSize)).XORKeyStream(got, signer)
		return equal(got, key)
	}}, nil
}

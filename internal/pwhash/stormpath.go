package pwhash

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"strings"
)

func stormpathKey(password, salt []byte) []byte {
	return sum(hmac.New(sha256.New, salt), password)
}

// parseStormpath reads "$stormpath1$salt$key".
func parseStormpath(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 4 {
		return digest{}, malformed("stormpath1")
	}
	salt, key := unbase64(f[2]), unbase64(f[3])
	if len(salt) == 0 || len(key) != sha256.Size {
		return digest{}, malformed("stormpath1")
	}
	return digest{
		scheme: "stormpath1",
		stored: hash,
		match:  func(password []byte) bool { return equal(stormpathKey(password, salt), key) },
	}, nil
}

// parseStormpathPBKDF2 reads "$stormpath-pbkdf2$iterations$salt$key", our name
// for Bridge's double hash: PBKDF2 of a Stormpath key's base64, with one salt.
func parseStormpathPBKDF2(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 5 {
		return digest{}, malformed("stormpath-pbkdf2")
	}
	salt := unbase64(f[3])
	outer, err := pbkdf2Digest("sha256", number(f[2]), salt, unbase64(f[4]), false)
	if err != nil {
		return digest{}, err
	}
	return digest{
		scheme: "stormpath-pbkdf2",
		stored: hash,
		match: func(password []byte) bool {
			return outer.match(base64.StdEncoding.AppendEncode(nil, stormpathKey(password, salt)))
		},
	}, nil
}

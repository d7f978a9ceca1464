package pwhash

import (
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"slices"
	"strings"

	"github.com/go-crypt/x/crypt"
)

// cryptDigest returns the digest of a hash that ends in what checksum returns.
func cryptDigest(scheme, hash string, checksum func(password []byte) []byte) digest {
	want := []byte(hash[strings.LastIndexByte(hash, '$')+1:])
	return digest{
		scheme: scheme,
		stored: hash,
		ldap:   "{CRYPT}" + hash,
		match: func(password []byte) bool {
			return len(password) <= maxCryptPassword && equal(checksum(password), want)
		},
	}
}

// parseMD5Crypt reads "$1$salt$key" and "$apr1$salt$key".
func parseMD5Crypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	scheme, key := "md5-crypt", crypt.KeyMD5Crypt
	if f[1] == "apr1" {
		scheme, key = "apr1", keyAPR1
	}
	if len(f) != 4 || len(f[2]) > 8 || len(uncrypt64(f[3])) != md5.Size {
		return digest{}, malformed(scheme)
	}
	d := cryptDigest(scheme, hash, func(password []byte) []byte { return key(password, []byte(f[2])) })
	if scheme == "apr1" {
		d.ldap = "" // crypt(3) does not know it
	}
	return d, nil
}

// parseSHACrypt reads "$5$[rounds=R$]salt$key", and the same with "$6$".
func parseSHACrypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	scheme, newHash, size := "sha256-crypt", sha256.New, sha256.Size
	if f[1] == "6" {
		scheme, newHash, size = "sha512-crypt", sha512.New, sha512.Size
	}
	rounds := int64(5000)
	if count, ok := strings.CutPrefix(f[2], "rounds="); ok {
		rounds, f = number(count), slices.Delete(f, 2, 3)
	}
	if len(f) != 4 || rounds < 1000 || len(f[2]) > 16 || len(uncrypt64(f[3])) != size {
		return digest{}, malformed(scheme)
	}
	if rounds > maxCryptRounds {
		return digest{}, tooCostly(scheme, "rounds", maxCryptRounds)
	}
	d := cryptDigest(scheme, hash, func(password []byte) []byte {
		return crypt.KeySHACrypt(newHash, password, []byte(f[2]), int(rounds))
	})
	d.slow = isSlow(rounds, maxCryptRounds)
	return d, nil
}

// parseSHA1Crypt reads NetBSD's "$sha1$rounds$salt$key".
func parseSHA1Crypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 5 || number(f[2]) < 1 || len(f[3]) > 64 || len(uncrypt64(f[4])) != 21 {
		return digest{}, malformed("sha1-crypt")
	}
	rounds := number(f[2])
	if rounds > maxCryptRounds {
		return digest{}, tooCostly("sha1-crypt", "rounds", maxCryptRounds)
	}
	d := cryptDigest("sha1-crypt", hash, func(password []byte) []byte {
		return crypt.KeySHA1Crypt(password, []byte(f[3]), uint32(rounds))
	})
	d.slow = isSlow(rounds, maxCryptRounds)
	return d, nil
}

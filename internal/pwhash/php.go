package pwhash

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"math/bits"
	"strings"

	"github.com/go-crypt/x/yescrypt"
)

// parsePhpass reads the "$P$" of WordPress, the "$H$" of phpBB and the "$S$" of
// Drupal 7: a character for the logarithm of the rounds, 8 of salt, and the key.
// Drupal puts a U before a hash that it made of an older MD5.
func parsePhpass(stored string) (digest, error) {
	hash, ofMD5 := strings.CutPrefix(stored, "U")
	scheme, newHash, length := "phpass", md5.New, 34
	if hash[1] == 'S' {
		scheme, newHash, length = "drupal7", sha512.New, 55
	}
	const minLog = 7
	if len(hash) != length || !isCryptText(hash[12:]) || cryptNumber(hash[3:4]) < minLog {
		return digest{}, malformed(scheme)
	}
	log, salt, key := cryptNumber(hash[3:4]), []byte(hash[4:12]), []byte(hash[12:])
	if maxLog := int64(bits.Len(maxCryptRounds) - 1); log > maxLog {
		return digest{}, tooCostly(scheme, "rounds", 1<<maxLog)
	}
	return digest{scheme: scheme, stored: stored, slow: isSlow(1<<log, maxCryptRounds), match: func(password []byte) bool {
		if len(password) > maxCryptPassword {
			return false
		}
		if ofMD5 {
			password = hexMD5(password)
		}
		h := newHash()
		state := sum(h, salt, password)
		for range 1 << log {
			state = sum(h, state, password)
		}
		return equal(yescrypt.Encode64(state)[:len(key)], key)
	}}, nil
}

func hexMD5(parts ...[]byte) []byte { return hex.AppendEncode(nil, sum(md5.New(), parts...)) }

// parseWordPress reads the "$wp$2y$..." that WordPress writes since 6.8.
func parseWordPress(hash string) (digest, error) {
	d, err := prehashedBcrypt(hash, strings.TrimPrefix(hash, "$wp"), func(password []byte) string {
		return base64.StdEncoding.EncodeToString(sum(hmac.New(sha512.New384, []byte("wp-sha384")), password))
	})
	d.scheme = "wordpress"
	return d, err
}

// parseNextcloud reads a hash of PHP's behind Nextcloud's number for its scheme and a bar.
func parseNextcloud(hash string) (digest, error) {
	if hash = hash[len("1|"):]; strings.HasPrefix(hash, "$argon2") {
		return parseArgon2(hash)
	}
	return parseBcrypt(hash)
}

// parseMediaWiki reads ":type:fields".
func parseMediaWiki(hash string) (digest, error) {
	kind, rest, _ := strings.Cut(hash[1:], ":")
	switch f := strings.Split(rest, ":"); {
	case kind == "A" || kind == "B":
		key := unhex(f[len(f)-1])
		if len(f) > 2 || kind == "B" && len(f) != 2 || len(key) != md5.Size {
			break
		}
		return digest{scheme: "mediawiki-md5", stored: hash, match: func(password []byte) bool {
			return equal(mediaWikiMD5(password, len(f) == 2, f[0]), hex.AppendEncode(nil, key))
		}}, nil
	case kind == "pbkdf2" && len(f) == 5:
		return mediaWikiPBKDF2(f[:3], f[3], f[4])
	case kind == "pbkdf2-legacyA" || kind == "pbkdf2-legacyB":
		// This is PBKDF2 of an older hash: "!parameters!older salt!salt!key".
		if f = strings.Split(rest, "!"); len(f) != 5 {
			break
		}
		outer, err := mediaWikiPBKDF2(strings.Split(f[1], ":"), f[3], f[4])
		return digest{scheme: "mediawiki-pbkdf2", stored: hash, slow: outer.slow, match: func(password []byte) bool {
			return outer.match(mediaWikiMD5(password, kind == "pbkdf2-legacyB", f[2]))
		}}, err
	case kind == "bcrypt":
		if f = strings.Split(rest, "$"); len(f) == 3 {
			return parseBcrypt(fmt.Sprintf("$2y$%02d$%s%s", number(f[0]), f[1], f[2]))
		}
	case kind == "argon2" && strings.HasPrefix(rest, "$argon2"):
		return parseArgon2(rest)
	case kind != "pbkdf2":
		return digest{}, errUnknown
	}
	return digest{}, malformed("MediaWiki")
}

func mediaWikiMD5(password []byte, salted bool, salt string) []byte {
	if salted {
		return hexMD5([]byte(salt+"-"), hexMD5(password))
	}
	return hexMD5(password)
}

// mediaWikiPBKDF2 takes the hash function, the iterations and the key's length as params.
func mediaWikiPBKDF2(params []string, salt, key string) (digest, error) {
	if len(params) != 3 || number(params[2]) != int64(len(unbase64(key))) {
		return digest{}, malformed("MediaWiki")
	}
	return pbkdf2Digest(params[0], number(params[1]), unbase64(salt), unbase64(key), true)
}

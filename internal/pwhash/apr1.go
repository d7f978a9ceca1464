package pwhash

import (
	"bytes"
	"crypto/md5"

	"github.com/go-crypt/x/base64"
)

// keyAPR1 returns the checksum of Apache's variant of MD5 crypt. That differs
// from "$1$" only in the prefix that is hashed, which go-crypt fixes.
func keyAPR1(password, salt []byte) []byte {
	h := md5.New()
	alternate := sum(h, password, salt, password)
	filler := bytes.Repeat(alternate, len(password)/md5.Size+1)[:len(password)]
	var lengthBits []byte
	for n := len(password); n > 0; n >>= 1 {
		if n&1 == 1 {
			lengthBits = append(lengthBits, 0)
		} else {
			lengthBits = append(lengthBits, password[0])
		}
	}
	state := sum(h, password, []byte("$apr1$"), salt, filler, lengthBits)

	for round := range 1000 {
		parts := [4][]byte{state, nil, nil, password}
		if round%2 == 1 {
			parts[0], parts[3] = password, state
		}
		if round%3 != 0 {
			parts[1] = salt
		}
		if round%7 != 0 {
			parts[2] = password
		}
		state = sum(h, parts[:]...)
	}
	return md5CryptKey(state)
}

// md5CryptKey writes the last digest of MD5 crypt as that format orders its bytes.
func md5CryptKey(state []byte) []byte {
	shuffled := make([]byte, 0, md5.Size)
	for _, i := range [md5.Size]int{12, 6, 0, 13, 7, 1, 14, 8, 2, 15, 9, 3, 5, 10, 4, 11} {
		shuffled = append(shuffled, state[i])
	}
	return base64.EncodeCrypt(shuffled)
}

// parseOpenLDAPMD5Crypt reads the {APR1} and {BSDMD5} of the module pw-apr1: the
// base64 of the last digest and the salt of a hash with the given prefix.
func parseOpenLDAPMD5Crypt(prefix, body string) (digest, error) {
	raw := unbase64(body)
	if len(raw) <= md5.Size {
		return digest{}, malformed("md5-crypt")
	}
	return parseBare(prefix + string(raw[md5.Size:]) + "$" + string(md5CryptKey(raw[:md5.Size])))
}

package pwhash

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/pbkdf2"
	"encoding"
	"encoding/hex"
	"slices"
	"strings"
)

// Dovecot keeps these forms for its challenge-response mechanisms. They are
// stored as it spells them, so that it can still read them from a directory.

// parseSCRAM reads "iterations,salt,stored key,server key" (RFC 5802, section 3).
func parseSCRAM(tag, hashName, body string) (digest, error) {
	scheme, newHash, f := "scram-"+hashName, pbkdf2Hashes[hashName], strings.Split(body, ",")
	if len(f) != 4 || strings.ContainsAny(body, "\r\n") {
		return digest{}, malformed(scheme)
	}
	iterations, salt, key, size := number(f[0]), unbase64(f[1]), unbase64(f[2]), newHash().Size()
	if iterations < 1 || len(salt) == 0 || len(key) != size || len(unbase64(f[3])) != size {
		return digest{}, malformed(scheme)
	}
	if iterations > maxPBKDF2Work {
		return digest{}, tooCostly(scheme, "iterations", maxPBKDF2Work)
	}
	stored := "{" + tag + "}" + body
	return digest{
		scheme: scheme,
		stored: stored,
		ldap:   stored,
		slow:   isSlow(iterations, maxPBKDF2Work),
		match: func(password []byte) bool {
			salted, err := pbkdf2.Key(newHash, string(password), salt, int(iterations), size)
			return err == nil && equal(sum(newHash(), sum(hmac.New(newHash, salted), []byte("Client Key"))), key)
		},
	}, nil
}

// parseCRAMMD5 reads the two states of HMAC-MD5 once it has taken in its key.
func parseCRAMMD5(body string, decode func(string) []byte) (digest, error) {
	if decode == nil {
		decode = unhex
	}
	states := decode(body)
	if len(states) != 2*md5.Size {
		return digest{}, malformed("cram-md5")
	}
	stored := "{CRAM-MD5}" + hex.EncodeToString(states)
	return digest{
		scheme: "cram-md5",
		stored: stored,
		ldap:   stored,
		match: func(password []byte) bool {
			return equal(append(keyedMD5State(password, 0x5c), keyedMD5State(password, 0x36)...), states)
		},
	}, nil
}

// keyedMD5State returns, in little-endian words, the state of MD5 after one of
// HMAC's padded keys (RFC 2104). crypto/hmac does not show it.
func keyedMD5State(key []byte, pad byte) []byte {
	if len(key) > md5.BlockSize {
		key = sum(md5.New(), key)
	}
	block := make([]byte, md5.BlockSize)
	copy(block, key)
	for i := range block {
		block[i] ^= pad
	}
	h := md5.New()
	h.Write(block)
	// This cannot fail. The form is a mark of 4 bytes, and then big-endian words.
	saved, _ := h.(encoding.BinaryMarshaler).MarshalBinary()
	state := saved[4 : 4+md5.Size]
	for word := range slices.Chunk(state, 4) {
		slices.Reverse(word)
	}
	return state
}

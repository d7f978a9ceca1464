package pwhash

import (
	"encoding/base64"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/go-crypt/x/yescrypt"
)

// The decoders here return nil, and number returns -1, for a bad field, so
// that one check of lengths and ranges covers syntax too.

const cryptAlphabet = "./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

// number reads a decimal below 2^31, so the product of two cannot overflow.
func number(s string) int64 {
	n, err := strconv.ParseUint(s, 10, 31)
	if err != nil {
		return -1
	}
	return int64(n)
}

// namedNumbers reads "a=1,b=2" in any order, and returns the values in the
// order of names. It returns nil unless s has exactly those names.
func namedNumbers(s string, names ...string) []int64 {
	pairs := strings.Split(s, ",")
	if len(pairs) != len(names) {
		return nil
	}
	values := slices.Repeat([]int64{-1}, len(names))
	for _, pair := range pairs {
		name, value, _ := strings.Cut(pair, "=")
		if i := slices.Index(names, name); i >= 0 {
			values[i] = number(value)
		}
	}
	if slices.Contains(values, -1) {
		return nil
	}
	return values
}

// unbase64 reads base64 with or without padding, and with "." for "+" as
// passlib and OpenLDAP write it.
func unbase64(s string) []byte {
	b, err := base64.RawStdEncoding.DecodeString(strings.ReplaceAll(strings.TrimRight(s, "="), ".", "+"))
	if err != nil {
		return nil
	}
	return b
}

func unhex(s string) []byte {
	b, err := hex.DecodeString(s)
	if err != nil {
		return nil
	}
	return b
}

// uncrypt64 reads the little-endian base64 of crypt(3). It refuses stray bits
// in the last character, which no password can produce.
func uncrypt64(s string) []byte {
	return yescrypt.Decode64([]byte(s))
}

// cryptNumber reads a little-endian number of at most five characters.
func cryptNumber(s string) int64 {
	if !isCryptText(s) {
		return -1
	}
	var n int64
	for i := range len(s) {
		n |= int64(strings.IndexByte(cryptAlphabet, s[i])) << (6 * i)
	}
	return n
}

func formatCryptNumber(n int64, width int) string {
	b := make([]byte, width)
	for i := range b {
		b[i] = cryptAlphabet[n>>(6*i)&63]
	}
	return string(b)
}

func isCryptText(s string) bool {
	return strings.Trim(s, cryptAlphabet) == ""
}

package pwhash

import (
	"errors"
	"strings"

	"github.com/go-crypt/x/yescrypt"
)

// parseYescrypt reads "$y$jNr$salt$key", the flavour that libxcrypt generates.
func parseYescrypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 5 {
		return digest{}, malformed("yescrypt")
	}
	salt, key := uncrypt64(f[3]), uncrypt64(f[4])
	if salt == nil || len(key) != 32 || !isCryptText(f[2]) {
		return digest{}, malformed("yescrypt")
	}
	if len(f[2]) != 3 || f[2][0] != 'j' {
		return digest{}, errors.New("only yescrypt's default flavour is supported, without p, t or a ROM")
	}
	logN, r := cryptNumber(f[2][1:2])+1, cryptNumber(f[2][2:])+1
	if logN < 2 || logN > 48 || r > 48 { // a larger digit starts a longer number
		return digest{}, malformed("yescrypt")
	}
	if r<<logN > maxMemory/128 {
		return digest{}, tooCostly("yescrypt", "memory in MiB", maxMemory>>20)
	}
	return digest{
		scheme: "yescrypt",
		stored: hash,
		ldap:   "{CRYPT}" + hash,
		memory: 128 * r << logN,
		match: func(password []byte) bool {
			got, err := yescrypt.Key(password, salt, 1<<logN, int(r), 1, len(key))
			return err == nil && equal(got, key)
		},
	}, nil
}

package pwhash

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"

	"github.com/go-crypt/x/yescrypt"
	"golang.org/x/crypto/scrypt"
)

type scryptKDF struct{ n, r, p int64 }

func newScrypt(n, r, p int64) (scryptKDF, error) {
	switch {
	case n < 2 || n&(n-1) != 0 || r < 1 || p < 1:
		return scryptKDF{}, errors.New("scrypt needs an N that is a power of two above 1, and an r and a p of at least 1")
	case r > maxScryptBlocks/p:
		return scryptKDF{}, tooCostly("scrypt", "r*p", maxScryptBlocks)
	case n > maxMemory/128/(r*p):
		return scryptKDF{}, tooCostly("scrypt", "N*r*p", maxMemory/128)
	}
	return scryptKDF{n, r, p}, nil
}

// powerOfTwo gives 0, which newScrypt refuses, for a bad exponent.
func powerOfTwo(exponent int64) int64 {
	if exponent < 0 || exponent > 62 {
		return 0
	}
	return 1 << exponent
}

var errScryptParams = errors.New("the parameters of scrypt must be ln, r and p, and no others")

func parseScryptParams(params string) (scryptKDF, error) {
	v := namedNumbers(params, "ln", "r", "p")
	if v == nil {
		return scryptKDF{}, errScryptParams
	}
	return newScrypt(powerOfTwo(v[0]), v[1], v[2])
}

func (s scryptKDF) scheme() string { return "scrypt" }
func (s scryptKDF) memory() int64  { return 128 * s.r * (s.n + s.p) }
func (scryptKDF) maxWork() int64   { return maxMemory / 128 }
func (s scryptKDF) work() int64    { return s.n * s.r * s.p }
func (s scryptKDF) logN() int64    { return int64(bits.TrailingZeros64(uint64(s.n))) }
func (s scryptKDF) String() string { return fmt.Sprintf("scrypt$ln=%d,r=%d,p=%d", s.logN(), s.r, s.p) }

func (s scryptKDF) key(password, salt []byte, size int) []byte {
	key, err := scrypt.Key(password, salt, int(s.n), int(s.r), int(s.p), size)
	if err != nil {
		panic("pwhash: newScrypt let bad parameters through: " + err.Error())
	}
	return key
}

// hash writes the form of crypt(3), where the salt's text is the salt.
func (s scryptKDF) hash(password []byte) string {
	salt := yescrypt.Encode64(randomSalt())
	return "$7$" + formatCryptNumber(s.logN(), 1) + formatCryptNumber(s.r, 5) + formatCryptNumber(s.p, 5) +
		string(salt) + "$" + string(yescrypt.Encode64(s.key(password, salt, keySize)))
}

func scryptDigest(hash string, n, r, p int64, salt, key []byte) (digest, error) {
	if salt == nil || key == nil {
		return digest{}, malformed("scrypt")
	}
	s, err := newScrypt(n, r, p)
	if err != nil {
		return digest{}, err
	}
	return kdfDigest(s, hash, salt, key)
}

// parseCryptScrypt reads "$7$Nrrrrrpppppsalt$key".
func parseCryptScrypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	// ZITADEL takes passlib's fields behind this prefix too.
	if strings.HasPrefix(f[2], "ln=") {
		return parsePasslibScrypt("$scrypt" + hash[len("$7"):])
	}
	if len(f) != 4 || len(f[2]) < 11 || len(f[3]) != 43 {
		return digest{}, malformed("scrypt")
	}
	n, r, p := powerOfTwo(cryptNumber(f[2][:1])), cryptNumber(f[2][1:6]), cryptNumber(f[2][6:11])
	d, err := scryptDigest(hash, n, r, p, []byte(f[2][11:]), uncrypt64(f[3]))
	d.ldap = "{CRYPT}" + hash
	return d, err
}

// parsePasslibScrypt reads "$scrypt$ln=L,r=R,p=P$salt$key".
func parsePasslibScrypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 5 {
		return digest{}, malformed("scrypt")
	}
	v := namedNumbers(f[2], "ln", "r", "p")
	if v == nil {
		return digest{}, errScryptParams
	}
	withN := func(n int64) (digest, error) {
		return scryptDigest(hash, n, v[1], v[2], unbase64(f[3]), unbase64(f[4]))
	}
	// To Kratos, ln is N itself. No logarithm within bounds reaches 32, and passlib never pads its base64.
	byLog, err := withN(powerOfTwo(v[0]))
	switch byN, notN := withN(v[0]); {
	case v[0] >= 32:
		return byN, notN
	case err == nil && notN == nil && strings.Contains(f[3]+f[4], "="):
		return either(byLog, byN), nil
	}
	return byLog, err
}

// parseHexScrypt reads "$s$N$r$p$salt$key".
func parseHexScrypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 7 {
		return digest{}, malformed("scrypt")
	}
	return scryptDigest(hash, number(f[2]), number(f[3]), number(f[4]), unhex(f[5]), unhex(f[6]))
}

// parseDjangoScrypt reads "scrypt$N$salt$r$p$key".
func parseDjangoScrypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	if len(f) != 6 || len(unbase64(f[5])) != 64 {
		return digest{}, malformed("scrypt")
	}
	return scryptDigest(hash, number(f[1]), number(f[3]), number(f[4]), []byte(f[2]), unbase64(f[5]))
}

// parseWerkzeugScrypt reads "scrypt:N:r:p$salt$key".
func parseWerkzeugScrypt(hash string) (digest, error) {
	f := strings.Split(hash, "$")
	method := strings.Split(f[0], ":")
	if len(f) != 3 || len(method) != 4 || len(f[2]) != 128 {
		return digest{}, malformed("scrypt")
	}
	return scryptDigest(hash, number(method[1]), number(method[2]), number(method[3]), []byte(f[1]), unhex(f[2]))
}

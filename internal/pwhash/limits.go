package pwhash

import "fmt"

// The work bounds keep one run within a few seconds on one core.
const (
	maxMemory = 1 << 30 // bytes

	maxArgon2Work   = 4 << 20 // KiB times passes
	maxArgon2Lanes  = 255
	maxScryptBlocks = 1 << 14 // r times p
	maxBcryptCost   = 16
	maxCryptRounds  = 2_000_000
	maxPBKDF2Work   = 5_000_000 // iterations times output blocks

	// The crypt family hashes the password again in every round, so a long one
	// multiplies the work. libxcrypt has the same limit.
	maxCryptPassword = 512

	// A shorter key would let wrong passwords through.
	minKeySize = 8
	maxKeySize = 256

	maxStoredLength = 1024
	// maxInputLength leaves room for a {SCHEME} and for hex.
	maxInputLength = 4 * maxStoredLength
)

func malformed(scheme string) error {
	return fmt.Errorf("malformed %s hash: a field is missing, or has the wrong length or alphabet", scheme)
}

func tooCostly(scheme, bound string, limit int64) error {
	return fmt.Errorf("%s parameters are too costly: %s may be at most %d", scheme, bound, limit)
}

func checkKeySize(scheme string, key []byte) error {
	if len(key) < minKeySize || len(key) > maxKeySize {
		return fmt.Errorf("the key of a %s hash must be %d to %d bytes long", scheme, minKeySize, maxKeySize)
	}
	return nil
}

// isSlow gives the value of digest.slow.
func isSlow(work, maxWork int64) bool { return work > maxWork/8 }

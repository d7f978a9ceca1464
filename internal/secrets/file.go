package secrets

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"

	"accountserver/internal/atomicfile"
	"accountserver/internal/textfile"
)

const keySize = 32

// Load reads a key file: one generation a line, oldest first, each 32 bytes or
// more in base64.
func Load(path string) (*Keyring, error) {
	lines, err := textfile.ReadList(path)
	if err != nil {
		return nil, err
	}
	if len(lines) == 0 {
		return nil, fmt.Errorf("%s holds no key", path)
	}
	var ring Keyring
	for i, line := range lines {
		key, err := base64.StdEncoding.DecodeString(line)
		if err != nil || len(key) < keySize {
			return nil, fmt.Errorf("%s: key %d is not %d bytes in base64, as `openssl rand -base64 %[3]d` writes them", path, i+1, keySize)
		}
		g, err := newGeneration(key)
		if err != nil {
			return nil, err
		}
		ring.generations = append(ring.generations, g)
	}
	return &ring, nil
}

// Create makes a key file, unless another process just did.
func Create(path string) error {
	key := make([]byte, keySize)
	rand.Read(key)
	err := atomicfile.Create(path, []byte(base64.StdEncoding.EncodeToString(key)+"\n"), 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

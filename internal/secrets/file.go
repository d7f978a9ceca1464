package secrets

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"accountserver/internal/atomicfile"
	"accountserver/internal/textfile"
)

const keySize = 32

// keyFile is the key file as it was read at one time. It never changes, and has at
// least one generation, oldest first.
type keyFile struct {
	info        fs.FileInfo
	generations []generation
}

func (f *keyFile) newest() generation { return f.generations[len(f.generations)-1] }

func (f *keyFile) find(id string) *generation {
	for i := range f.generations {
		if f.generations[i].id == id {
			return &f.generations[i]
		}
	}
	return nil
}

// Load reads a key file: one generation a line, oldest first, each 32 bytes or
// more in base64.
func Load(path string) (*Keyring, error) {
	file, err := readKeyFile(path)
	if err != nil {
		return nil, err
	}
	ring := &Keyring{path: path, macKey: file.generations[0].macKey}
	ring.loaded.Store(file)
	return ring, nil
}

func readKeyFile(path string) (*keyFile, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	lines, err := textfile.ReadList(path)
	if err != nil {
		return nil, err
	}
	if len(lines) == 0 {
		return nil, fmt.Errorf("%s holds no key", path)
	}
	file := &keyFile{info: info}
	for i, line := range lines {
		key, err := base64.StdEncoding.DecodeString(line)
		if err != nil || len(key) < keySize {
			return nil, fmt.Errorf("%s: key %d is not %d bytes in base64, as `openssl rand -base64 %[3]d` writes them", path, i+1, keySize)
		}
		g, err := newGeneration(key)
		if err != nil {
			return nil, err
		}
		file.generations = append(file.generations, g)
	}
	return file, nil
}

// refresh returns the current keys, reading the file again if it has changed. It
// ignores a file that is unreadable or lacks the newest known generation, since no
// rotation leaves such a file.
func (k *Keyring) refresh() *keyFile {
	known := k.loaded.Load()
	info, err := os.Stat(k.path)
	if err != nil || info.Size() == known.info.Size() && info.ModTime().Equal(known.info.ModTime()) {
		return known
	}
	file, err := readKeyFile(k.path)
	if err != nil || file.find(known.newest().id) == nil {
		return known
	}
	k.loaded.CompareAndSwap(known, file)
	return file
}

func newKeyLine() []byte {
	key := make([]byte, keySize)
	rand.Read(key)
	return []byte(base64.StdEncoding.EncodeToString(key) + "\n")
}

// Create makes a key file, unless another process just did.
func Create(path string) error {
	err := atomicfile.Create(path, newKeyLine(), 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// AddGeneration adds a key to the file, all or nothing. The file keeps its owner
// and mode, so that the daemon can still read it after root has done this.
func AddGeneration(path string) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	unlock, err := atomicfile.Lock(path + ".lock")
	if err != nil {
		return err
	}
	defer unlock()
	file, err := readKeyFile(path)
	if err != nil {
		return err
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if text[len(text)-1] != '\n' {
		text = append(text, '\n')
	}
	// Write under another name and set the owner first, so that the daemon never
	// finds a key file that it cannot read.
	pending := path + ".new"
	if err := atomicfile.Write(pending, append(text, newKeyLine()...), file.info.Mode().Perm()); err != nil {
		return err
	}
	if owner, ok := file.info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 {
		for _, name := range []string{pending, path + ".lock"} {
			if err := os.Lchown(name, int(owner.Uid), int(owner.Gid)); err != nil {
				return err
			}
		}
	}
	if err := os.Rename(pending, path); err != nil {
		return err
	}
	// Make the rename durable. If a power cut undid it, values that were sealed under
	// the new key would be lost.
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

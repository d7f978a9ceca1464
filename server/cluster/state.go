package cluster

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"accountserver/internal/atomicfile"
)

// stateFile exists while this node follows, and holds the leader's epoch. So a
// restart knows whose database it has, and whether leading would be a promotion.
type stateFile string

func stateFileIn(dataDir string) stateFile { return stateFile(filepath.Join(dataDir, "leader.epoch")) }

func (s stateFile) exists() bool {
	_, err := os.Stat(string(s))
	return !errors.Is(err, fs.ErrNotExist)
}

// read returns "" without the file: the epoch is then unknown until the leader answers.
func (s stateFile) read() (epoch string) {
	text, _ := os.ReadFile(string(s))
	return strings.TrimSpace(string(text))
}

func (s stateFile) write(epoch string) error {
	return atomicfile.Write(string(s), []byte(epoch+"\n"), 0o600)
}

func (s stateFile) remove() error {
	if err := os.Remove(string(s)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

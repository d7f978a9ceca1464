// Package atomicfile writes files so that a reader, or the next start after a
// crash, finds either the old content or the new, and never a part.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path, whose folder must exist. The file gets
// exactly perm, whatever the umask, and is on disk when Write returns nil.
func Write(path string, data []byte, perm fs.FileMode) error {
	if err := publish(path, data, perm, os.Rename); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return nil
}

// Create is like Write but never replaces anything: if path exists, the error
// matches fs.ErrExist. Of several callers at once, exactly one succeeds.
func Create(path string, data []byte, perm fs.FileMode) error {
	if err := publish(path, data, perm, linkAndRemove); err != nil {
		return fmt.Errorf("create %s: %w", path, err)
	}
	return nil
}

// linkAndRemove is a rename that refuses to replace its target.
func linkAndRemove(from, to string) error {
	if err := os.Link(from, to); err != nil {
		return err
	}
	return os.Remove(from)
}

func publish(path string, data []byte, perm fs.FileMode, move func(from, to string) error) error {
	dir := filepath.Dir(path)
	// The temporary file starts as 0600, so a secret is never more open than perm.
	temp, err := os.CreateTemp(dir, "."+filepath.Base(path)+".tmp*")
	if err != nil {
		return err
	}
	err = errors.Join(fill(temp, data, perm), temp.Close())
	if err == nil {
		err = move(temp.Name(), path)
	}
	if err != nil {
		_ = os.Remove(temp.Name())
		return err
	}
	return syncDir(dir)
}

func fill(f *os.File, data []byte, perm fs.FileMode) error {
	if _, err := f.Write(data); err != nil {
		return err
	}
	if err := f.Chmod(perm); err != nil {
		return err
	}
	return f.Sync()
}

// syncDir makes a new name durable: syncing a file covers only its content.
func syncDir(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

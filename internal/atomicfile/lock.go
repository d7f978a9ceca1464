package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Lock waits for an exclusive lock on the file at path, creating it if needed.
// It excludes other goroutines as well as other processes, and the kernel
// releases it if the holder dies. Calling unlock again does nothing.
//
// The lock belongs to the file and not to its name, so path must be a file of
// its own that is never removed or replaced, by Write for instance.
func Lock(path string) (unlock func(), err error) {
	f, err := openLock(path)
	if err != nil {
		return nil, fmt.Errorf("lock: %w", err)
	}
	for {
		err = syscall.Flock(int(f.Fd()), syscall.LOCK_EX)
		if !errors.Is(err, syscall.EINTR) {
			break
		}
	}
	if err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
	return func() { _ = f.Close() }, nil
}

// openLock gives a file that root makes to the folder's owner, whom it would
// otherwise lock out for good.
func openLock(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return os.OpenFile(path, os.O_RDWR, 0)
	}
	if err != nil || os.Geteuid() != 0 {
		return f, err
	}
	if folder, err := os.Stat(filepath.Dir(path)); err == nil {
		if owner, ok := folder.Sys().(*syscall.Stat_t); ok {
			// Where even root may not give a file away, the lock still works.
			_ = f.Chown(int(owner.Uid), int(owner.Gid))
		}
	}
	return f, nil
}

package atomicfile_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"testing"

	"accountserver/internal/atomicfile"
)

// wantOnly checks the file, and that no temporary file was left beside it.
func wantOnly(t *testing.T, path, content string, perm fs.FileMode) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != content {
		t.Fatalf("content = %q, %v; want %q", got, err, content)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != perm {
		t.Errorf("stat = %v, %v; want mode %v", info, err, perm)
	}
	if entries, err := os.ReadDir(filepath.Dir(path)); err != nil || len(entries) != 1 {
		t.Errorf("folder holds %v, %v; want one file", entries, err)
	}
}

func TestWriteReplacesContentAndMode(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := atomicfile.Write(path, []byte("a long first text"), 0o666); err != nil {
		t.Fatal(err)
	}
	wantOnly(t, path, "a long first text", 0o666)
	if err := atomicfile.Write(path, []byte("second"), 0o600); err != nil {
		t.Fatal(err)
	}
	wantOnly(t, path, "second", 0o600)
}

func TestWriteNeedsTheFolder(t *testing.T) {
	err := atomicfile.Write(filepath.Join(t.TempDir(), "missing", "file"), nil, 0o600)
	if !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
}

func TestCreateHasOneWinner(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	winners := make(chan string, 8)
	var wg sync.WaitGroup
	for i := range cap(winners) {
		wg.Go(func() {
			content := strconv.Itoa(i)
			if err := atomicfile.Create(path, []byte(content), 0o600); err == nil {
				winners <- content
			} else if !errors.Is(err, fs.ErrExist) {
				t.Errorf("got %v, want fs.ErrExist", err)
			}
		})
	}
	wg.Wait()
	if len(winners) != 1 {
		t.Fatalf("%d callers succeeded, want 1", len(winners))
	}
	wantOnly(t, path, <-winners, 0o600)
}

func TestLockExcludesUntilUnlocked(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lock")
	unlock, err := atomicfile.Lock(path)
	if err != nil {
		t.Fatal(err)
	}
	other, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer other.Close()
	try := func() error { return syscall.Flock(int(other.Fd()), syscall.LOCK_SH|syscall.LOCK_NB) }

	if err := try(); !errors.Is(err, syscall.EWOULDBLOCK) {
		t.Errorf("while locked: got %v, want EWOULDBLOCK", err)
	}
	unlock()
	unlock()
	if err := try(); err != nil {
		t.Errorf("after unlock: %v", err)
	}
}

func TestALockBelongsToTheFoldersOwner(t *testing.T) {
	const nobody = 65534
	folder, owner := t.TempDir(), os.Geteuid()
	if owner == 0 {
		owner = nobody
	}
	if err := os.Chown(folder, owner, -1); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(folder, "lock")
	unlock, err := atomicfile.Lock(path)
	if err != nil {
		t.Fatal(err)
	}
	defer unlock()
	var info syscall.Stat_t
	if err := syscall.Stat(path, &info); err != nil || int(info.Uid) != owner {
		t.Errorf("its owner is %d, %v; want %d", info.Uid, err, owner)
	}
}

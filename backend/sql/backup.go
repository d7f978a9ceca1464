package sql

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/jmoiron/sqlx"

	"accountserver/backend"
)

// ErrInUse means that a process has the SQLite database open.
var ErrInUse = errors.New("a daemon is using the database")

// UseSQLite keeps a restore away from the database until release is called. Any
// number of processes may use it at once.
func UseSQLite(path string) (release func(), err error) { return lockFolder(path, syscall.LOCK_SH) }

// ReserveSQLite keeps daemons away from the database, or fails with ErrInUse.
func ReserveSQLite(path string) (release func(), err error) {
	return lockFolder(path, syscall.LOCK_EX)
}

// lockFolder locks the database's folder rather than a file. A lock file could be
// left behind owned by root, and a lock on the database itself would be lost when a
// restore replaces it.
func lockFolder(path string, how int) (release func(), err error) {
	folder, err := os.Open(filepath.Dir(followLinks(path)))
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(folder.Fd()), how|syscall.LOCK_NB)
	switch {
	case err == nil:
		return func() { folder.Close() }, nil
	case !errors.Is(err, syscall.EWOULDBLOCK):
		err = fmt.Errorf("lock %s: %w", folder.Name(), err)
	case how == syscall.LOCK_EX:
		err = fmt.Errorf("%w in %s", ErrInUse, folder.Name())
	default:
		err = fmt.Errorf("the database in %s is being restored or copied", folder.Name())
	}
	folder.Close()
	return nil, err
}

// followLinks resolves symbolic links, as SQLite does to decide where its
// write-ahead log goes. It returns path itself if that fails.
func followLinks(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// readSQLite opens a file that exists, in a way that cannot change it.
func readSQLite(path string) (*sqlx.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("no database: %w", err)
	}
	dsn := url.URL{Scheme: "file", Path: path, RawQuery: "mode=ro&_pragma=busy_timeout(10000)"}
	return sqlx.Open("sqlite", dsn.String())
}

// CheckSQLite fails unless the file is an undamaged database of ours. It changes nothing.
func CheckSQLite(ctx context.Context, path string) error {
	db, err := readSQLite(path)
	if err != nil {
		return err
	}
	defer db.Close()
	var findings []string
	if err := db.SelectContext(ctx, &findings, "PRAGMA integrity_check"); err != nil {
		return fmt.Errorf("it is damaged, or no SQLite database: %w", err)
	}
	if report := strings.Join(findings, "\n"); report != "ok" {
		return fmt.Errorf("it is damaged: %s", report)
	}
	version, err := schemaVersion(ctx, sqliteDialect, db)
	if err == nil && version == 0 {
		err = errors.New("it is no database of accountserver")
	}
	return err
}

// BackupSQLite writes the database as it was at one moment to a file of mode
// 0600, whole or not at all. Writers go on meanwhile.
func BackupSQLite(ctx context.Context, path, file string, replace bool) error {
	db, err := readSQLite(path)
	if err != nil {
		return err
	}
	defer db.Close()
	return installDatabase(file, replace, func(tempFile string) error {
		if _, err := db.ExecContext(ctx, "VACUUM INTO ?", tempFile); err != nil {
			return fmt.Errorf("copying %s: %w", path, err)
		}
		if err := CheckSQLite(ctx, tempFile); err != nil {
			return fmt.Errorf("the copy of %s: %w", path, err)
		}
		return nil
	})
}

// RestoreSQLite replaces the database with a backup, in a new epoch. It first runs
// accept in a transaction on a copy of the backup, and leaves the database
// untouched if that fails.
func RestoreSQLite(ctx context.Context, file, path string, replace bool, accept func(context.Context, backend.Tx) error) error {
	release, err := ReserveSQLite(path)
	if err != nil {
		return err
	}
	defer release()
	if log, err := os.Stat(file + "-wal"); err == nil && log.Size() > 0 {
		return fmt.Errorf("%s is no backup: a part of it is in %[1]s-wal", file)
	}
	return installDatabase(followLinks(path), replace, func(tempFile string) error {
		if err := copyFile(file, tempFile); err != nil {
			return err
		}
		if err := CheckSQLite(ctx, tempFile); err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		store, err := OpenSQLite(ctx, tempFile)
		if err != nil {
			return errors.New(strings.Replace(err.Error(), tempFile, file, 1))
		}
		err = store.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
			tx.NewEpoch()
			return accept(ctx, tx)
		})
		if err := errors.Join(err, store.Close()); err != nil {
			return err
		}
		if _, err := os.Stat(tempFile + "-wal"); err == nil {
			return errors.New("SQLite could not write its log back into the restored file: is the disk full?")
		}
		return giveToFolderOwner(tempFile, filepath.Dir(filepath.Dir(tempFile)))
	})
}

// installDatabase calls fill on an empty temporary file, and then renames that file
// to path. Without replace, it fails with fs.ErrExist if path exists.
func installDatabase(path string, replace bool, fill func(tempFile string) error) error {
	path, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(path); err == nil && !replace {
		return fmt.Errorf("%s: %w", path, fs.ErrExist)
	}
	folder := filepath.Dir(path)
	scratch, err := os.MkdirTemp(folder, "."+filepath.Base(path)+".tmp")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	tempFile := filepath.Join(scratch, "draft.db")
	if err := createPrivate(tempFile); err != nil {
		return err
	}
	if err := fill(tempFile); err != nil {
		return err
	}
	if err := syncPath(tempFile); err != nil {
		return err
	}
	// SQLite would apply the log of the earlier file to this one.
	for _, suffix := range []string{"-wal", "-shm", "-journal"} {
		if err := os.Remove(path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if err := syncPath(folder); err != nil {
		return err
	}
	if err := os.Rename(tempFile, path); err != nil {
		return err
	}
	return syncPath(folder)
}

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// giveToFolderOwner lets the daemon open what root has restored.
func giveToFolderOwner(file, folder string) error {
	info, err := os.Stat(folder)
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 {
		return os.Chown(file, int(owner.Uid), int(owner.Gid))
	}
	return nil
}

package sql

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/go-sql-driver/mysql"
	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// minRoom is the least space with which a SQLite database counts as able to write.
const minRoom = 4 << 20

// lacksRoom reports whether the file system, or the process's limit on the size of a
// file, leaves the database less than minRoom. What cannot be found out is no lack.
func lacksRoom(path string) bool {
	var disk syscall.Statfs_t
	if syscall.Statfs(filepath.Dir(followLinks(path)), &disk) == nil && disk.Blocks > 0 {
		free := float64(disk.Bavail)
		if os.Geteuid() == 0 {
			free = float64(disk.Bfree)
		}
		if free*float64(disk.Bsize) < minRoom {
			return true
		}
	}
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit) != nil {
		return false
	}
	for _, name := range []string{path, path + "-wal"} {
		if file, err := os.Stat(name); err == nil && float64(file.Size())+minRoom > float64(limit.Cur) {
			return true
		}
	}
	return false
}

// sqliteDiskFull looks at the disk too, since SQLite reports some of the writes that
// do not fit as mere errors of I/O.
func sqliteDiskFull(path string, err error) bool {
	cause, ok := errors.AsType[*sqlite.Error](err)
	if !ok {
		return false
	}
	primary := cause.Code() & 0xff
	return primary == codes.SQLITE_FULL || (primary == codes.SQLITE_IOERR || primary == codes.SQLITE_CANTOPEN) && lacksRoom(path)
}

func mysqlDiskFull(err error) bool {
	const diskFull, tableFull = 1021, 1114
	cause, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && (cause.Number == diskFull || cause.Number == tableFull || strings.Contains(cause.Message, "No space left on device"))
}

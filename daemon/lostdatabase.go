package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"accountserver/actions/secretkey"
	"accountserver/backend/sql"
)

const restoreHint = "Put the file back, or run: accountserver restore --force BACKUP"

// refuseLostDatabase fails if the database is missing or empty, although a leader has
// run in the data directory before. An empty server would answer "no such user" to
// every mail and login. It changes no file, and no database.
//
// secret.key is no sign of an earlier life: operators put it there before a first start.
func (d *Daemon) refuseLostDatabase(ctx context.Context) error {
	var signs []string
	for _, path := range []string{d.adminKeyFile(), d.adminLockFile()} {
		if _, err := os.Stat(path); err == nil {
			signs = append(signs, path)
		}
	}
	// A follower makes no first administrator, and its replica may be yet to fill.
	if len(signs) == 0 || d.Config.ReplicationKeys.Replication.LeaderURL != "" {
		return nil
	}
	lost, remedy, err := d.findLostDatabase(ctx)
	if lost == "" || err != nil {
		return err
	}
	return fmt.Errorf("%s, but a server has run in %s before. Nothing was changed. %s. To start anew with no users, remove %s",
		lost, d.DataDir, remedy, strings.Join(signs, " and "))
}

// findLostDatabase returns "" if the database has had a leader, or cannot be read, which
// opening it then reports.
func (d *Daemon) findLostDatabase(ctx context.Context) (lost, remedy string, err error) {
	if d.Config.SQL.Driver == "mysql" {
		options, err := mysqlOptions(d.Config.SQL, d.Log)
		if err != nil || !sql.MySQLLacksSetting(ctx, options, secretkey.CheckSetting) {
			return "", "", err
		}
		return "the MySQL database is empty", "Check sql.dsn, load a dump into the database, or fill it with copy-database", nil
	}
	path := d.sqliteFile(d.Config.SQL)
	switch file, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return "the database " + path + " is missing", restoreHint, nil
	case err == nil && file.Size() < sql.MinSQLiteSize:
		return "the database " + path + " is empty or cut short", restoreHint, nil
	}
	return "", "", nil
}

func (d *Daemon) adminLockFile() string { return filepath.Join(d.DataDir, "admin.lock") }

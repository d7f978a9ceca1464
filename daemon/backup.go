package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"accountserver/actions/journal"
	"accountserver/actions/secretkey"
	"accountserver/actions/verify"
	"accountserver/backend"
	"accountserver/backend/sql"
	"accountserver/daemon/config"
	"accountserver/internal/secrets"
)

// SecretKeyFile is where the daemon keeps its secret key.
func SecretKeyFile(options Options) string { return (&Daemon{Options: options}).secretKeyFile() }

func sqliteOnly(options Options) (path string, err error) {
	if options.Config.SQL.Driver == "mysql" {
		return "", errors.New("this command is for SQLite, and the database is MySQL: use its own tools, such as mariadb-dump --single-transaction")
	}
	return (&Daemon{Options: options}).sqliteFile(options.Config.SQL), nil
}

func withForceHint(err error) error {
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w; replace it with --force", err)
	}
	return err
}

// Backup writes a consistent copy of the SQLite database to file. The daemon may
// be running.
func Backup(ctx context.Context, options Options, file string, force bool) error {
	path, err := sqliteOnly(options)
	if err != nil {
		return err
	}
	if target, err := os.Stat(file); err == nil {
		d := &Daemon{Options: options}
		for _, own := range []string{path, path + "-wal", path + "-shm", d.secretKeyFile(), d.adminKeyFile()} {
			if info, err := os.Stat(own); err == nil && os.SameFile(target, info) {
				return fmt.Errorf("%s is a file of the installation itself", file)
			}
		}
		if !target.Mode().IsRegular() {
			return fmt.Errorf("%s is not a regular file", file)
		}
	}
	return withForceHint(sql.BackupSQLite(ctx, path, file, force))
}

// Restore makes a backup the SQLite database. No daemon may be using that.
func Restore(ctx context.Context, options Options, file string, force bool) error {
	path, err := sqliteOnly(options)
	if err != nil {
		return err
	}
	keyring, err := secrets.Load(SecretKeyFile(options))
	if err != nil {
		return fmt.Errorf("first put the secret key that belongs to the backup in its place: %w", err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return withForceHint(sql.RestoreSQLite(ctx, file, path, force, func(ctx context.Context, tx backend.Tx) error {
		check, err := tx.Settings().Get(ctx, backend.SettingFilter{Name: new(secretkey.CheckSetting)})
		if err != nil {
			return fmt.Errorf("looking for the backup's key check: %w", err)
		}
		if _, err := keyring.Reseal(check.Secret); err != nil {
			return fmt.Errorf("wrong secret key: %s is not the one that the backup was sealed under", SecretKeyFile(options))
		}
		return journal.ForgetIntents(ctx, tx)
	}))
}

// CopyDatabase copies the SQLite database into the empty MySQL database of
// another configuration. Unless live is set, no daemon may be using the first.
func CopyDatabase(ctx context.Context, options Options, to *config.Config, live bool) ([]sql.Copied, error) {
	if options.Config.SQL.Driver == "mysql" || to.SQL.Driver != "mysql" {
		return nil, errors.New("it copies from SQLite to MySQL: --config must name the first, and --to the second")
	}
	target, err := mysqlOptions(to.SQL, options.Log)
	if err != nil {
		return nil, err
	}
	path := (&Daemon{Options: options}).sqliteFile(options.Config.SQL)
	if !live {
		release, err := sql.ReserveSQLite(path)
		if errors.Is(err, sql.ErrInUse) {
			return nil, fmt.Errorf("%w, and its further writes would not be copied: stop it, or give --live for a rehearsal", err)
		} else if err != nil {
			return nil, err
		}
		defer release()
	}
	if err := sql.CheckSQLite(ctx, path); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return sql.CopyToMySQL(ctx, path, target)
}

// Verify checks the stored data. The daemon may be running.
func Verify(ctx context.Context, options Options) (report verify.Report, err error) {
	d := &Daemon{Options: options}
	// Both come first, since opening would make what a mistaken folder lacks.
	if _, err := os.Stat(d.secretKeyFile()); err != nil {
		return report, fmt.Errorf("no secret key (give the daemon's --config and --data-dir): %w", err)
	}
	if settings := options.Config.SQL; settings.Driver != "mysql" {
		if err := sql.CheckSQLite(ctx, d.sqliteFile(settings)); err != nil {
			return report, fmt.Errorf("%s: %w", d.sqliteFile(settings), err)
		}
	}
	if d, err = open(ctx, options); err != nil {
		return report, err
	}
	defer d.Stop()
	database, err := d.openSQL(ctx, options.Config.SQL)
	if err != nil {
		return report, err
	}
	defer database.Close()
	return verify.Run(ctx, d.store.Read(), database, d.pipeline.Keyring), nil
}

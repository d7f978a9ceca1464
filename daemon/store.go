package daemon

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"path/filepath"

	"accountserver/backend/sql"
	"accountserver/daemon/config"
	"accountserver/server/cluster"
)

func (d *Daemon) openStore(ctx context.Context) error {
	if d.Config.SQL.Driver != "mysql" {
		release, err := sql.UseSQLite(d.sqliteFile(d.Config.SQL))
		if err != nil {
			return err
		}
		d.storeClosers = append(d.storeClosers, release)
	}
	store, err := d.openSQL(ctx, d.Config.SQL)
	if sql.IsDamaged(err) {
		return fmt.Errorf("%w. %s", err, restoreHint)
	}
	if err != nil {
		return err
	}
	d.store, d.database = store, store
	d.storeClosers = append(d.storeClosers, func() {
		if err := d.store.Close(); err != nil {
			d.Log.Error("closing the store", "error", err)
		}
	})
	return d.openAccounts(ctx)
}

func (d *Daemon) openSQL(ctx context.Context, settings config.SQL) (*sql.Store, error) {
	if settings.Driver != "mysql" {
		return sql.OpenSQLite(ctx, d.sqliteFile(settings))
	}
	options, err := mysqlOptions(settings, d.Log)
	if err != nil {
		return nil, err
	}
	if d.Config.ReplicationKeys.Replication.Election {
		options.WriterIdleLimit = cluster.LeaseTime
	}
	return sql.OpenMySQL(ctx, options)
}

func (d *Daemon) sqliteFile(settings config.SQL) string {
	return cmp.Or(settings.DSN.Reveal(), filepath.Join(d.DataDir, "accounts.db"))
}

func mysqlOptions(settings config.SQL, log *slog.Logger) (options sql.MySQLOptions, err error) {
	options = sql.MySQLOptions{DSN: settings.DSN.Reveal(), Hosts: settings.Hosts, ReadDSN: settings.ReadDSN.Reveal(), Log: log}
	if settings.TLS != nil {
		options.TLS, err = settings.TLS.Build()
	}
	return options, err
}

// checkStore finds what is wrong with the store's settings, without connecting.
func checkStore(loaded *config.Config, log *slog.Logger) error {
	if err := checkAccountStores(loaded); err != nil || loaded.SQL.Driver != "mysql" {
		return err
	}
	options, err := mysqlOptions(loaded.SQL, log)
	if err != nil {
		return err
	}
	return sql.CheckMySQL(options)
}

package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions"
	"accountserver/actions/migration"
	"accountserver/backend"
	"accountserver/backend/dual"
	"accountserver/backend/ldap"
	"accountserver/daemon/config"
)

const (
	// repairInterval is how often the leader looks for second writes that are due.
	repairInterval = time.Second
	// droppedStore is the setting that names the store which a migration left behind.
	droppedStore = "migration_dropped_store"
)

// accountStores returns the store that accounts are in, or are moving to, and
// whether the other is in use too.
func accountStores(c *config.Config) (store backend.StoreName, both bool) {
	switch m := c.MigrationKeys.Migration; {
	case m != nil:
		return backend.StoreName(m.To), m.Phase != config.PhaseNewOnly
	case c.LDAPKeys.LDAP != nil:
		return backend.StoreLDAP, false
	}
	return backend.StoreSQL, false
}

func checkAccountStores(c *config.Config) error {
	if store, both := accountStores(c); (both || store == backend.StoreLDAP) && c.LDAPKeys.LDAP == nil {
		return errors.New("migration needs the ldap section in this phase")
	}
	return nil
}

// openAccounts puts what the configuration asks for over the SQL store, which is open.
func (d *Daemon) openAccounts(ctx context.Context) error {
	name, both := accountStores(d.Config)
	if name == backend.StoreSQL && !both {
		return nil
	}
	if err := checkAccountStores(d.Config); err != nil {
		return err
	}
	database := d.store
	if err := d.openLDAP(ctx, d.Config.LDAPKeys.LDAP); err != nil || !both {
		return err
	}
	d.store = dual.New(dual.Options{
		Directory: d.store.(*ldap.Store), SQL: database, To: name,
		ReadNew: d.Config.MigrationKeys.Migration.Phase == config.PhaseReadNew, Now: d.Now, Log: d.Log,
	})
	return nil
}

func (d *Daemon) wireMigration(ctx context.Context) error {
	service := &migration.Service{Pipeline: d.pipeline}
	service.Register()
	settings := d.Config.MigrationKeys.Migration
	if store, ok := d.store.(*dual.Store); ok {
		service.Mover, service.From, service.To = store, backend.StoreName(settings.From), backend.StoreName(settings.To)
		service.Phase, service.ReadNew = settings.Phase, settings.Phase == config.PhaseReadNew
		d.wireRepairs(store)
	}
	if settings != nil {
		d.onStart(d.notePhase)
	} else {
		d.onStart(d.forgetBackfill)
	}
	return d.checkPhase(ctx)
}

func (d *Daemon) wireRepairs(store *dual.Store) {
	pending := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "accountserver_migration_pending_users", Help: "Users that wait to be copied to the other store, on the leader.",
	})
	d.metrics.Registry.MustRegister(pending, prometheus.NewCounterFunc(prometheus.CounterOpts{
		Name: "accountserver_migration_fallbacks_total", Help: "Users that were read from the old store in place of the new.",
	}, func() float64 { return float64(store.Fallbacks()) }), prometheus.NewCounterFunc(prometheus.CounterOpts{
		Name: "accountserver_migration_failed_writes_total", Help: "Tries at a second write that failed.",
	}, func() float64 { return float64(store.Failures()) }))
	d.onStart(func(context.Context) error {
		d.every(repairInterval, "repair second writes", func(ctx context.Context) error {
			if !d.leading() {
				pending.Set(0)
				return nil
			}
			failure := store.Repair(ctx)
			count, err := store.Read().Repairs().Count(ctx, backend.RepairFilter{})
			if err == nil {
				pending.Set(float64(count))
			}
			return errors.Join(failure, err)
		})
		return nil
	})
}

// checkPhase refuses a configuration that would read accounts from a store
// which is known to lack writes.
func (d *Daemon) checkPhase(ctx context.Context) error {
	tables, settings := d.store.Read(), d.Config.MigrationKeys.Migration
	read, both := accountStores(d.Config)
	if both {
		read = backend.StoreName(settings.From)
	} else if behind, err := tables.Repairs().Count(ctx, backend.RepairFilter{Behind: &read}); err != nil {
		return err
	} else if behind > 0 {
		return fmt.Errorf("the store %s lacks the last changes to %d users: go back to the earlier migration.phase until migration/status shows none pending", read, behind)
	}
	dropped, err := tables.Settings().Get(ctx, backend.SettingFilter{Name: new(droppedStore)})
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	// A move back to the dropped store begins by writing to it again.
	if err == nil && (dropped.Value == string(read) || both && settings.Phase == config.PhaseReadNew) {
		err = fmt.Errorf("a migration dropped the store %s, which has missed every write since: to use it again, migrate to it, beginning with the phase write_both", dropped.Value)
	}
	return err
}

// forgetBackfill runs when no migration is configured. The copies that one left
// go out of date from then on, so taking it up again needs a new backfill.
func (d *Daemon) forgetBackfill(ctx context.Context) error {
	backfilled := backend.SettingFilter{Name: new(migration.Backfilled)}
	if left, err := d.store.Read().Settings().Count(ctx, backfilled); err != nil || left == 0 || !d.leading() {
		return err
	}
	return d.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		_, err := tx.Settings().Delete(ctx, backfilled)
		return err
	})
}

// notePhase lets the new store be read only once a backfill has ended. Until
// then it may hold outdated copies, and with them old passwords.
func (d *Daemon) notePhase(ctx context.Context) error {
	if !d.leading() {
		return nil
	}
	settings := d.Config.MigrationKeys.Migration
	dropped, backfilled := backend.SettingFilter{Name: new(droppedStore)}, backend.SettingFilter{Name: new(migration.Backfilled)}
	return d.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		if settings.Phase == config.PhaseWriteBoth {
			_, err := tx.Settings().Delete(ctx, dropped)
			return err
		}
		if done, err := tx.Settings().Count(ctx, dropped); err != nil || done > 0 {
			return err
		}
		filled, err := tx.Settings().Get(ctx, backfilled)
		if errors.Is(err, backend.ErrNotFound) || err == nil && filled.Value != settings.To {
			return fmt.Errorf("no backfill to the store %s has reached its end: begin with migration.phase write_both", settings.To)
		} else if err != nil || settings.Phase == config.PhaseReadNew {
			return err
		}
		if _, err := tx.Settings().Delete(ctx, backfilled); err != nil {
			return err
		}
		return tx.Settings().Put(ctx, &backend.Setting{Name: droppedStore, Value: settings.From})
	})
}

package daemon

import (
	"context"
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions/migration"
	"accountserver/backend"
	"accountserver/backend/dual"
	"accountserver/backend/ldap"
	"accountserver/daemon/config"
)

// accountStores returns the store that accounts are in, or are moving to, and
// whether the other is in use too.
func accountStores(c *config.Config) (store backend.StoreName, both bool) {
	switch m := c.MigrationKeys.Migration; {
	case m != nil:
		return backend.StoreName(m.To), m.Phase != migration.NewOnly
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
		ReadNew: d.Config.MigrationKeys.Migration.Phase == migration.ReadNew, Now: d.Now, Log: d.Log,
	})
	return nil
}

func (d *Daemon) wireMigration() {
	var options migration.Options
	options.To, _ = accountStores(d.Config)
	if settings := d.Config.MigrationKeys.Migration; settings != nil {
		options.From, options.Phase = backend.StoreName(settings.From), settings.Phase
	}
	store, both := d.store.(*dual.Store)
	if both {
		options.Mover = store
	}
	d.migration = migration.New(d.pipeline, options)
	if both {
		d.metrics.Registry.MustRegister(migrationMetrics(d.migration, store)...)
	}
}

func migrationMetrics(service *migration.Service, store *dual.Store) []prometheus.Collector {
	return []prometheus.Collector{
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "accountserver_migration_pending_users", Help: "Users that wait to be copied to the other store, on the leader.",
		}, func() float64 { return float64(service.Pending()) }),
		prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "accountserver_migration_fallbacks_total", Help: "Users that were read from the old store in place of the new.",
		}, func() float64 { return float64(store.Fallbacks()) }),
		prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "accountserver_migration_failed_writes_total", Help: "Tries at a second write that failed.",
		}, func() float64 { return float64(store.Failures()) }),
	}
}

package daemon

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions/journal"
	"accountserver/backend"
	"accountserver/backend/ldap"
	"accountserver/daemon/config"
	"accountserver/validators"
)

// openLDAP puts the directory's accounts over the SQL store, which is open.
func (d *Daemon) openLDAP(ctx context.Context, settings *config.LDAP) error {
	keyring, err := d.loadKeyring(ctx)
	if err != nil {
		return err
	}
	server := ldap.Server{
		URI: settings.URI, StartTLS: settings.StartTLS, BindDN: settings.BindDN, BindPassword: settings.BindPassword.Reveal(),
		Timeout: settings.Timeout.Std(), PoolSize: settings.PoolSize,
	}
	if settings.TLS != nil {
		if server.TLS, err = settings.TLS.Build(); err != nil {
			return err
		}
	}
	store, err := ldap.Open(ctx, d.store, ldap.Options{
		Server: server, BaseDN: settings.BaseDN, Keyring: keyring, Fold: validators.Fold, Now: d.Now, Log: d.Log,
	})
	if err != nil {
		return fmt.Errorf("the directory at %s: %w", settings.URI, err)
	}
	d.store, d.directory = store, store
	return nil
}

// wireJournal comes before the other topics, whose steps at start must see no half-made change.
func (d *Daemon) wireJournal() {
	journal.New(d.pipeline, journal.Options{Store: d.directory})
	d.metrics.Registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "accountserver_ldap_stuck_entries", Help: "LDAP entries whose change the directory will not let be undone or finished.",
	}, func() float64 {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		count, err := d.stuckEntries(ctx)
		if err != nil {
			return math.NaN()
		}
		return float64(count)
	}))
}

func (d *Daemon) stuckEntries(ctx context.Context) (int, error) {
	if d.directory == nil {
		return 0, nil
	}
	stuck, err := backend.StuckEntries(ctx, d.store.Read())
	return len(stuck), err
}

// degraded names no entry, since /readyz needs no credential.
func (d *Daemon) degraded(ctx context.Context) string {
	// Whether the database answers is the matter of Ping.
	if count, _ := d.stuckEntries(ctx); count > 0 {
		return fmt.Sprintf("LDAP entries with a change that cannot be undone: %d", count)
	}
	return ""
}

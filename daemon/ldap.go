package daemon

import (
	"context"
	"fmt"
	"time"

	"accountserver/backend/ldap"
	"accountserver/daemon/config"
	"accountserver/validators"
)

// journalInterval is how often the leader looks for a change to LDAP that was cut short.
const journalInterval = 2 * time.Second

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
	d.store = store
	settle := func(ctx context.Context) error {
		if !d.leading() {
			return nil
		}
		return store.Recover(ctx)
	}
	d.onStart(func(ctx context.Context) error {
		// Once before the first request, and that may fail: the directory can be down.
		if err := settle(ctx); err != nil {
			d.Log.Warn("the LDAP journal could not be settled yet", "error", err)
		}
		d.every(journalInterval, "settle the LDAP journal", settle)
		return nil
	})
	return nil
}

package daemon

import (
	"context"
	"fmt"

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

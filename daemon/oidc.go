package daemon

import (
	"context"

	"accountserver/actions/access"
	"accountserver/actions/auth"
	"accountserver/actions/oidc"
	oidcserver "accountserver/server/oidc"
)

// wireOIDC adds the provider's calls on every node, and its endpoints where it is configured.
func (d *Daemon) wireOIDC(accessService *access.Service, authService *auth.Service, mailboxes auth.Mailboxes) {
	options := oidc.Options{
		Access: accessService, Auth: authService, Mailboxes: mailboxes, Jobs: d.jobs,
		Rounding: d.Config.HistoryKeys.LoginHistory.OrDefault().Rounding.Std(),
	}
	if settings := d.Config.OIDCServer; settings != nil {
		options.Provider = &oidc.Provider{
			Issuer: settings.Issuer, LoginURL: settings.LoginURL, LogoutURL: settings.LogoutURL,
			AccessTokenLifetime: settings.AccessTokenLifetime.Std(), RefreshTokenLifetime: settings.RefreshTokenLifetime.Std(),
			KeyLifetime: settings.KeyLifetime.Std(),
		}
		d.onStart(func(context.Context) error { return oidcserver.Mount(d.server, settings.Issuer) })
	}
	oidc.New(d.pipeline, options)
}

package daemon

import (
	"context"
	"time"

	"accountserver/actions/auth"
)

func (d *Daemon) wireCredentials(context.Context) (err error) {
	keys := d.Config.CredentialKeys
	d.auth = &auth.Service{
		Pipeline: d.pipeline, Hasher: d.hasher, AutoEncrypt: keys.AutoEnableEncryption, TOTPIssuer: keys.TOTP.Issuer,
		IdleTimeout: keys.Sessions.IdleTimeout.Std(), Lifetime: keys.Sessions.Lifetime.Std(), Rounding: time.Hour,
	}
	if site := keys.WebAuthn; site != nil {
		if d.auth.WebAuthn, err = auth.NewWebAuthn(site.RPID, site.RPName, site.Origins); err != nil {
			return err
		}
	}
	if keys.AutoEnableEncryption {
		d.users.FirstKeys = d.auth.FirstKeys
	}
	d.auth.Register()
	d.pipeline.Every(10*time.Minute, "prune sessions", d.auth.Prune)
	return nil
}

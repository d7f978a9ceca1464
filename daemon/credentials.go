package daemon

import (
	"context"
	"time"

	"accountserver/actions/auth"
	"accountserver/actions/resources"
	"accountserver/internal/pwhash"
)

func (d *Daemon) newAuth(hasher *pwhash.Hasher, mailboxes auth.Mailboxes, resourceService *resources.Service) (_ *auth.Service, err error) {
	keys := d.Config.CredentialKeys
	options := auth.Options{
		Hasher: hasher, AutoEncrypt: keys.AutoEnableEncryption, TOTPIssuer: keys.TOTP.Issuer, Directory: d.directory,
		IdleTimeout: keys.Sessions.IdleTimeout.Std(), Lifetime: keys.Sessions.Lifetime.Std(),
		Mailboxes: mailboxes, Resources: resourceService, RememberPasswords: d.Config.Cache.Passwords.Std(),
		Throttle: auth.ThrottleOptions{State: d.throttle, SharedNetworks: keys.Throttle.Networks(), LogFailures: keys.Throttle.LogFailures},
		// A session must not tell more exactly than the history when its user signed in.
		Rounding: d.Config.HistoryKeys.LoginHistory.OrDefault().Rounding.Std(),
	}
	if site := keys.WebAuthn; site != nil {
		if options.WebAuthn, err = auth.NewWebAuthn(site.RPID, site.RPName, site.Origins); err != nil {
			return nil, err
		}
	}
	service := auth.New(d.pipeline, options)
	if options.RememberPasswords > 0 {
		d.onStop(service.ForgetPasswords)
		d.onStart(func(context.Context) error {
			d.every(time.Minute, "forget passwords", func(context.Context) error {
				service.PrunePasswords()
				return nil
			})
			return nil
		})
	}
	d.onStart(func(ctx context.Context) error {
		// The stored counts must be there before the first guess.
		if err := service.SyncThrottle(ctx); err != nil {
			d.Log.Warn("the throttle starts without the stored counts", "error", err)
		}
		d.every(auth.ThrottleSyncInterval, "share the throttle's counts", service.SyncThrottle)
		d.workers.Go(func() {
			<-d.background.Done()
			service.ReportThrottle(context.Background())
		})
		return nil
	})
	return service, nil
}

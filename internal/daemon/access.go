package daemon

import (
	"context"

	"accountserver/actions/access"
	"accountserver/internal/sso"
)

func (d *Daemon) wireAccess(context.Context) error {
	d.access = &access.Service{Pipeline: d.pipeline}
	if settings := d.Config.SSO; settings.PublicKey != "" {
		key, err := sso.ReadPublicKey(string(settings.PublicKey))
		if err != nil {
			return err
		}
		d.access.Tickets = &sso.Verifier{
			Key: key, Service: settings.Service, Domain: settings.Domain,
			Groups: settings.Groups, AdminGroup: settings.AdminGroup, NonceFirst: settings.FieldOrder == "nonce_first",
		}
	}
	d.access.Register()
	return nil
}

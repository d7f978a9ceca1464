package daemon

import (
	"context"

	"accountserver/actions/access"
	"accountserver/internal/sso"
)

func (d *Daemon) wireAccess(context.Context) error {
	service := &access.Service{Pipeline: d.pipeline}
	if settings := d.Config.SSO; settings.PublicKey != "" {
		key, err := sso.ReadPublicKey(string(settings.PublicKey))
		if err != nil {
			return err
		}
		service.Tickets = &sso.Verifier{
			Key: key, Service: settings.Service, Domain: settings.Domain,
			Groups: settings.Groups, AdminGroup: settings.AdminGroup, NonceFirst: settings.FieldOrder == "nonce_first",
		}
	}
	service.Register()
	return nil
}

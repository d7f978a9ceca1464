package daemon

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/daemon/config"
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
	d.onReload(d.loadCertificateGrants)
	return d.loadCertificateGrants(d.Config)
}

func (d *Daemon) loadCertificateGrants(loaded *config.Config) error {
	byName := map[string]actions.Rights{}
	for _, grant := range loaded.AccessKeys.CertificateGrants {
		if byName[grant.CN] == nil {
			byName[grant.CN] = actions.Rights{}
		}
		for _, permission := range grant.Permissions {
			byName[grant.CN].Add(accountserver.Permission(permission), actions.Scope{Tenant: grant.Tenant})
		}
	}
	d.access.SetCertificateRights(byName)
	return nil
}

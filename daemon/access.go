package daemon

import (
	"fmt"
	"os"

	"accountserver"
	"accountserver/actions/access"
	"accountserver/daemon/config"
	"accountserver/internal/secrets"
	"accountserver/internal/sso"
)

func (d *Daemon) newAccess() (*access.Service, error) {
	options := access.Options{CertificateGrants: certificateGrants(d.Config)}
	if settings := d.Config.SSO; settings.PublicKey != "" {
		key, err := sso.ReadPublicKey(string(settings.PublicKey))
		if err != nil {
			return nil, err
		}
		options.Tickets = &sso.Verifier{
			Key: key, Service: settings.Service, Domain: settings.Domain,
			Groups: settings.Groups, AdminGroup: settings.AdminGroup, NonceFirst: settings.FieldOrder == "nonce_first",
		}
	}
	return access.New(d.pipeline, options), nil
}

func certificateGrants(c *config.Config) (grants []access.CertificateGrant) {
	for _, given := range c.AccessKeys.CertificateGrants {
		grant := access.CertificateGrant{CommonName: given.CN, Tenant: given.Tenant}
		for _, permission := range given.Permissions {
			grant.Permissions = append(grant.Permissions, accountserver.Permission(permission))
		}
		grants = append(grants, grant)
	}
	return grants
}

// trustOf digests the SSO settings, and the CAs that vouch for clients' certificates.
func trustOf(c *config.Config) string {
	files := []config.Path{c.SSO.PublicKey, c.HTTPServer.TLS.CA}
	for _, listener := range c.ListenerKeys.Listeners {
		if listener.TLS.CA != "" {
			files = append(files, listener.TLS.CA)
		}
	}
	settings := c.SSO
	// Another node may keep the same key under another path.
	settings.PublicKey = ""
	text := fmt.Sprint(settings)
	for _, file := range files {
		// Loading the configuration has read each file that it names.
		content, _ := os.ReadFile(string(file))
		text += "\x00" + string(content)
	}
	return secrets.Digest(text)
}

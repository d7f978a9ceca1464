package daemon

import (
	"crypto/tls"
	"fmt"

	"accountserver/actions/auth"
	"accountserver/actions/federation"
	"accountserver/actions/users"
	"accountserver/api"
	"accountserver/backend/idp"
	"accountserver/backend/ldap"
	"accountserver/daemon/config"
)

func (d *Daemon) wireFederation(userService *users.Service, authService *auth.Service) error {
	options := federation.Options{Users: userService, Auth: authService}
	for _, settings := range d.Config.FederationKeys.Providers {
		provider, err := d.identityProvider(settings)
		if err != nil {
			return fmt.Errorf("the identity provider %s: %w", settings.Name, err)
		}
		options.Providers = append(options.Providers, provider)
	}
	federation.New(d.pipeline, options)
	return nil
}

func (d *Daemon) identityProvider(settings config.IdentityProvider) (_ *federation.Provider, err error) {
	p := &federation.Provider{
		Provider: api.Provider{Name: settings.Name, Tenant: settings.Tenant},
		Lifetime: settings.Lifetime.Std(), SuppliesSecondFactor: settings.SuppliesSecondFactor, LinkedOnly: settings.LinkedOnly,
		KeepDomain: settings.KeepDomain, TrustEmail: settings.TrustEmail, Claims: federation.ClaimNames(settings.Claims),
		Require: federation.Requirements(settings.Require), Link: federation.LinkRules(settings.Link), Sync: federation.SyncRules(settings.Sync),
	}
	switch {
	case settings.OIDC != nil:
		p.Type, p.Issuer = api.ProviderOIDC, settings.OIDC.Issuer
		p.OIDC, err = d.oidcProvider(settings.OIDC)
	case settings.SAML != nil:
		p.Type, p.Issuer = api.ProviderSAML, settings.SAML.Issuer
		p.SAML, err = d.samlProvider(settings.SAML)
	default:
		// A directory has no name of its own, and its URI may change.
		p.Type, p.Issuer = api.ProviderLDAP, "ldap:"+settings.Name
		p.Directory, err = d.ldapProvider(settings.LDAP)
	}
	return p, err
}

// providerTLS returns nil, which stands for the system's roots, without settings.
func providerTLS(settings *config.ClientTLS) (*tls.Config, error) {
	if settings == nil {
		return nil, nil
	}
	return settings.Build()
}

func (d *Daemon) oidcProvider(settings *config.OIDCProvider) (federation.OIDCProvider, error) {
	security, err := providerTLS(settings.TLS)
	return idp.NewOIDC(settings.Issuer, settings.ClientID, security, d.pipeline.Now), err
}

func (d *Daemon) samlProvider(settings *config.SAMLProvider) (_ federation.SAMLProvider, err error) {
	options := idp.SAMLOptions{
		Issuer: settings.Issuer, MetadataURL: settings.MetadataURL, MetadataFile: string(settings.MetadataFile),
		EntityID: settings.EntityID, ACSURL: settings.ACSURL, Now: d.pipeline.Now,
	}
	if options.TLS, err = providerTLS(settings.TLS); err != nil {
		return nil, err
	}
	if settings.Cert != "" {
		pair, err := config.LoadKeyPair(settings.Cert, settings.Key)
		if err != nil {
			return nil, err
		}
		options.KeyPair = &pair
	}
	return idp.NewSAML(options)
}

func (d *Daemon) ldapProvider(settings *config.LDAPProvider) (federation.Directory, error) {
	security, err := providerTLS(settings.TLS)
	client := ldap.NewClient(ldap.Server{
		URI: settings.URI, StartTLS: settings.StartTLS, TLS: security, Timeout: settings.Timeout.Std(),
		BindDN: settings.BindDN, BindPassword: settings.BindPassword.Reveal(),
	})
	d.onStop(client.Close)
	return idp.Directory{Client: client, BaseDN: settings.BaseDN, Filter: settings.Filter}, err
}

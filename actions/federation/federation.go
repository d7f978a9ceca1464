// Package federation signs users in through outside identity providers.
//
// A provider serves one tenant. Within it, an identity is bound to a user by
// issuer and subject. A name or an address that matches binds nothing, unless the
// operator has set LinkRules.
package federation

import (
	"context"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/actions/users"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// Provider is an identity provider, with what the operator says of its users.
type Provider struct {
	api.Provider
	// Lifetime is that of the users it creates; 0 is the server's usual one.
	Lifetime             time.Duration
	SuppliesSecondFactor bool
	// LinkedOnly keeps it from creating users.
	LinkedOnly bool
	// KeepDomain keeps the part from the @ on in the names of new users.
	KeepDomain bool
	// TrustEmail takes its addresses for verified.
	TrustEmail bool
	Claims     ClaimNames
	Require    Requirements
	Link       LinkRules
	Sync       SyncRules

	// The one of Type is set.
	OIDC      OIDCProvider
	SAML      SAMLProvider
	Directory Directory
}

// Options is what a Service is made from.
type Options struct {
	Users     *users.Service
	Auth      *auth.Service
	Providers []*Provider
}

// Service serves the calls on identity providers and identities. It asks a
// provider before the transaction begins, and takes each token or response once.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
}

// New adds the calls, the hook on accounts and the pruning to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	p.AddCredentialKind(identityKind)
	p.OnAccountChange(actions.React, "federation", followAccount)
	p.Every(time.Hour, "prune spent assertions", s.prune)

	actions.HandleRead(p, api.AuthListProviders, s.listProviders)
	actions.HandleSlowWrite(p, api.AuthOIDCLogin, s.oidcLogin)
	actions.HandleSlowWrite(p, api.AuthLDAPLogin, s.ldapLogin)
	actions.HandleSlowWrite(p, api.AuthSAMLLogin, s.samlLogin)
	actions.HandleRead(p, api.AuthBeginSAMLLogin, s.beginSAMLLogin)
	actions.HandleRead(p, api.AuthGetSAMLMetadata, s.samlMetadata)

	actions.HandleRead(p, api.IdentityList, s.listIdentities)
	actions.HandleWrite(p, api.IdentityLink, s.link)
	actions.HandleSlowWrite(p, api.IdentityLinkOwn, s.linkOwn)
	actions.HandleWrite(p, api.IdentityUnlink, unlink)
	return s
}

func (s *Service) listProviders(_ context.Context, c *actions.Call, _ *api.Empty) (reply api.AuthListProvidersReply, err error) {
	for _, p := range s.options.Providers {
		if c.Caller.Can(accountserver.PermissionAuthLogin, p.Tenant) {
			reply.Providers = append(reply.Providers, p.Provider)
		}
	}
	return reply, nil
}

func (s *Service) provider(name string, fits func(*Provider) bool) (*Provider, error) {
	for _, p := range s.options.Providers {
		if p.Name == validators.Fold(name) && fits(p) {
			return p, nil
		}
	}
	return nil, accountserver.CodeNotFound.Errorf("no such identity provider")
}

// loginProvider finds a provider through which the caller can sign users in.
func (s *Service) loginProvider(c *actions.Call, name string, kind api.ProviderType) (*Provider, error) {
	return s.provider(name, func(p *Provider) bool {
		return p.Type == kind && c.Caller.Can(accountserver.PermissionAuthLogin, p.Tenant)
	})
}

// targetProvider finds a provider that serves the call's target.
func (s *Service) targetProvider(c *actions.Call, name string) (*Provider, error) {
	return s.provider(name, func(p *Provider) bool { return p.Tenant == c.Account.Tenant })
}

// prune forgets the spent tokens and responses that have expired since.
func (s *Service) prune(ctx context.Context) error {
	return actions.Prune(ctx, s.pipeline, backend.Tables.SpentAssertions, func(now time.Time) backend.SpentAssertionFilter {
		return backend.SpentAssertionFilter{ExpiredBy: new(backend.TimeOf(now))}
	})
}

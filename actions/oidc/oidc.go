// Package oidc holds the rules of the OpenID Connect provider. server/oidc speaks the
// protocol, and a panel shows the pages. A sign-in goes through these steps:
//
//	authorize     signs the application's request into a challenge, and stores nothing
//	acceptLogin   takes the panel's word on who signed in, stores a grant, and gives a ticket
//	resume        takes the ticket from the browser that began, and gives a code
//	token         takes the code from the client, and gives tokens
//
// A grant is one row, however often its tokens are refreshed, and deleting it ends them all.
package oidc

import (
	"context"
	"crypto/sha256"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/actions/auth"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

const (
	clientCacheBytes = 4 << 20
	tokenCacheBytes  = 32 << 20
)

// Options is what a Service is made from.
type Options struct {
	Access    *access.Service
	Auth      *auth.Service
	Mailboxes auth.Mailboxes
	Jobs      *jobs.Runner
	// Rounding is how coarsely the times of sign-ins are kept.
	Rounding time.Duration
	// Provider is nil where the server signs nobody in. Clients can be managed even so.
	Provider *Provider
}

// Provider is the settings of a server that signs people in.
type Provider struct {
	// LogoutURL may be empty.
	Issuer, LoginURL, LogoutURL                            string
	AccessTokenLifetime, RefreshTokenLifetime, KeyLifetime time.Duration
}

// Service serves the calls of the provider. Its caches are nil without a Provider.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	provider *Provider

	clients     cache.Cache[string, *backend.OIDCClient]
	tokens      cache.Cache[[sha256.Size]byte, *liveToken]
	keys        cache.Cache[struct{}, keySet]
	eraseGrants *jobs.Erasure[backend.OIDCGrantFilter]
	eraseUses   *jobs.Erasure[backend.OIDCUseFilter]
}

// New adds the calls and the hooks to the pipeline, and with a Provider also its tasks.
// The hooks run without one too, so that no token outlasts a time with the provider off.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options, provider: options.Provider}
	s.eraseGrants = jobs.NewErasure(options.Jobs, "oidc_grants", jobs.DeleteRows(backend.Tables.OIDCGrants))
	s.eraseUses = jobs.NewErasure(options.Jobs, "oidc_uses", jobs.DeleteRows(backend.Tables.OIDCUses))
	options.Access.GuardTenantDelete("oidc", guardTenantDelete)
	p.OnAccountChange(actions.React, "oidc", endStaleGrants)
	p.AddCredentialKind(s.grantKind())
	if s.provider != nil {
		s.clients = actions.NewCache[string, *backend.OIDCClient](p, clientCacheBytes)
		s.tokens = actions.NewCache[[sha256.Size]byte, *liveToken](p, tokenCacheBytes)
		s.keys = actions.NewCache[struct{}, keySet](p, clientCacheBytes)
		p.AtStart("make the OpenID Connect keys", s.makeFirstKeys)
		p.Every(time.Hour, "renew the OpenID Connect keys", s.renewKeys)
		p.Every(10*time.Minute, "prune OpenID Connect grants", s.pruneGrants)
	}

	actions.HandleWrite(p, api.OIDCClientCreate, createClient)
	actions.HandleRead(p, api.OIDCClientGet, s.getClient)
	actions.HandleRead(p, api.OIDCClientList, s.listClients)
	actions.HandleWrite(p, api.OIDCClientUpdate, updateClient)
	actions.HandleWrite(p, api.OIDCClientResetSecret, resetSecret)
	actions.HandleWrite(p, api.OIDCClientDelete, s.deleteClient)
	actions.HandleRead(p, api.OIDCApplicationList, s.listApplications)
	actions.HandleWrite(p, api.OIDCApplicationRevoke, revokeApplication)

	actions.HandleRead(p, api.OIDCKeyList, ifConfigured(s, s.listKeys))
	actions.HandleSlowWrite(p, api.OIDCKeyRotate, ifConfigured(s, s.rotateKeys))
	actions.HandleRead(p, api.OIDCGetLogin, ifConfigured(s, s.getLogin))
	actions.HandleSlowWrite(p, api.OIDCAcceptLogin, ifConfigured(s, s.acceptLogin))
	actions.HandleRead(p, api.OIDCRejectLogin, ifConfigured(s, s.rejectLogin))
	actions.HandleRead(p, api.OIDCGetLogout, ifConfigured(s, s.getLogout))

	actions.HandleRead(p, api.OIDCGetKeySet, ifConfigured(s, s.getKeySet))
	actions.HandleRead(p, api.OIDCAuthorize, ifConfigured(s, s.authorize))
	actions.HandleSlowWrite(p, api.OIDCResume, ifConfigured(s, s.resume))
	actions.HandleSlowWrite(p, api.OIDCToken, ifConfigured(s, s.token))
	actions.HandleRead(p, api.OIDCUserinfo, ifConfigured(s, s.userinfo))
	actions.HandleRead(p, api.OIDCIntrospect, ifConfigured(s, s.introspect))
	actions.HandleSlowWrite(p, api.OIDCRevoke, ifConfigured(s, s.revoke))
	actions.HandleSlowWrite(p, api.OIDCLogout, ifConfigured(s, s.logout))
	actions.HandleRead(p, api.OIDCAskLogout, ifConfigured(s, s.askLogout))
	return s
}

type action[Request, Reply any] = func(context.Context, *actions.Call, *Request) (Reply, error)

func ifConfigured[Request, Reply any](s *Service, serve action[Request, Reply]) action[Request, Reply] {
	if s.provider != nil {
		return serve
	}
	return func(context.Context, *actions.Call, *Request) (none Reply, err error) {
		return none, accountserver.CodeNotFound.Errorf("this server is no OpenID Connect provider: set oidc_provider in its configuration")
	}
}

func (s *Service) roundDown(t time.Time) backend.Time {
	return backend.TimeOf(t.Truncate(s.options.Rounding))
}

func (s *Service) roundUp(t time.Time) backend.Time { return s.roundDown(t.Add(s.options.Rounding)) }

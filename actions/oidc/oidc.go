// Package oidc holds the rules of the OpenID Connect provider.
package oidc

import (
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

// Options is what a Service is made from.
type Options struct {
	Access *access.Service
	Jobs   *jobs.Runner
}

// Service serves the calls on clients.
type Service struct {
	pipeline    *actions.Pipeline
	options     Options
	eraseGrants *jobs.Erasure[backend.OIDCGrantFilter]
	eraseUses   *jobs.Erasure[backend.OIDCUseFilter]
}

// New adds the calls to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	s.eraseGrants = jobs.NewErasure(options.Jobs, "oidc_grants", jobs.DeleteRows(backend.Tables.OIDCGrants))
	s.eraseUses = jobs.NewErasure(options.Jobs, "oidc_uses", jobs.DeleteRows(backend.Tables.OIDCUses))
	options.Access.GuardTenantDelete("oidc", guardTenantDelete)

	actions.HandleWrite(p, api.OIDCClientCreate, createClient)
	actions.HandleRead(p, api.OIDCClientGet, s.getClient)
	actions.HandleRead(p, api.OIDCClientList, s.listClients)
	actions.HandleWrite(p, api.OIDCClientUpdate, updateClient)
	actions.HandleWrite(p, api.OIDCClientResetSecret, resetSecret)
	actions.HandleWrite(p, api.OIDCClientDelete, s.deleteClient)
	return s
}

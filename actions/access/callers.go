// Package access knows who may call, and what they may do.
package access

import (
	"context"
	"errors"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/secrets"
	"accountserver/internal/sso"
	"accountserver/validators"
)

// KeyPrefix begins every API key, so that one is known for what it is.
const KeyPrefix = "acsk_"

// rightsTag is outdated by every change to who may do what.
const rightsTag cache.Tag = "rights"

// Service identifies callers.
type Service struct {
	Pipeline *actions.Pipeline
	// Tickets is nil where SSO is not configured.
	Tickets *sso.Verifier
}

// Register adds API keys and SSO tickets to what the pipeline can identify.
func (s *Service) Register() {
	s.Pipeline.OnBearer(KeyPrefix, s.identifyKey)
	if s.Tickets != nil {
		s.Pipeline.OnBearer("", s.identifyTicket)
	}
}

// UserCaller returns a user as a caller, with its present rights, for the
// identifier of a credential to complete. It refuses a user who cannot sign in.
func UserCaller(ctx context.Context, p *actions.Pipeline, account *backend.Account) (*actions.Caller, error) {
	if !account.CanSignIn(p.Now()) {
		return nil, accountserver.CodeUnauthenticated.Errorf("the caller's account is not active")
	}
	rights, err := rightsOf(ctx, p.Read(), account.ID)
	return &actions.Caller{
		Actor: "user:" + account.Name, UserID: account.ID, Username: account.Name, Tenant: account.Tenant, Rights: rights,
		Expires: account.ExpiresAt.Std(), Tags: []cache.Tag{rightsTag, actions.AccountTag(account.Name)},
	}, err
}

func rightsOf(ctx context.Context, tables backend.Tables, subjectID string) (actions.Rights, error) {
	grants, err := tables.Grants().List(ctx, backend.GrantFilter{SubjectID: &subjectID}, backend.Span{})
	rights := actions.Rights{}
	for _, grant := range grants {
		rights.Add(grant.Permission, actions.Scope{Tenant: grant.Tenant})
	}
	return rights, err
}

func (s *Service) identifyKey(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	tables := s.Pipeline.Read()
	key, err := tables.APIKeys().Get(ctx, backend.APIKeyFilter{Digest: new(secrets.Digest(credential.Bearer))})
	var principal *backend.Principal
	if err == nil {
		principal, err = tables.Principals().Get(ctx, backend.PrincipalFilter{ID: &key.SubjectID})
	}
	if errors.Is(err, backend.ErrNotFound) || err == nil && principal.Disabled {
		return nil, accountserver.CodeUnauthenticated.Errorf("the API key is unknown, revoked or disabled")
	}
	if err != nil {
		return nil, err
	}
	rights, err := rightsOf(ctx, tables, principal.ID)
	return &actions.Caller{
		Actor: "principal:" + principal.Name, Credential: "key:" + key.ID, PrincipalID: principal.ID,
		Rights: rights, Tags: []cache.Tag{rightsTag},
	}, err
}

func (s *Service) identifyTicket(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	ticket, err := s.Tickets.Verify(credential.Bearer, s.Pipeline.Now())
	if err != nil {
		return nil, accountserver.CodeUnauthenticated.Errorf("not an API key or a valid SSO ticket: %s", err)
	}
	name := validators.Fold(strings.ToValidUTF8(ticket.User, "\uFFFD"))
	caller := &actions.Caller{Actor: "user:" + name, Rights: actions.Rights{}, Tags: []cache.Tag{actions.AccountTag(name)}}
	account, err := s.Pipeline.CachedAccount(ctx, name)
	if err == nil {
		caller, err = UserCaller(ctx, s.Pipeline, account)
	}
	if err != nil && !errors.Is(err, backend.ErrNotFound) {
		return nil, err
	}
	caller.Credential = "sso"
	caller.ExpireBy(ticket.Expires)
	if ticket.Admin {
		caller.Rights.Add(accountserver.PermissionAdmin, actions.Scope{})
	}
	return caller, nil
}

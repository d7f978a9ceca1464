package oidc

import (
	"cmp"
	"context"
	"crypto/sha256"
	"slices"
	"strings"

	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

// liveToken is an access token that its grant knows, with all that is said of it.
// Requests share it, so it never changes. Whether it works now is for workingToken to say.
type liveToken struct {
	grantSecret
	grant  *backend.OIDCGrant
	client *backend.OIDCClient
	person *person
	scope  string
	claims api.OIDCClaims
	// mailbox is "" without the scope email.
	mailbox string
	tags    []cache.Tag
}

func storedAccessToken(grant *backend.OIDCGrant, token grantSecret) *backend.OIDCAccessToken {
	for _, stored := range grant.Digests.V.Access {
		if hasDigest(token.text, stored.Digest) {
			return &stored
		}
	}
	return nil
}

// loadToken fails with backend.ErrNotFound if the token, its client or its user is gone.
func (s *Service) loadToken(ctx context.Context, text string) (loaded cache.Loaded[*liveToken], err error) {
	tables, t := s.pipeline.Read(), new(liveToken)
	var wellFormed bool
	if t.grantSecret, wellFormed = parseSecret(accessPrefix, text); !wellFormed {
		return loaded, backend.ErrNotFound
	}
	if t.grant, err = grantOf(ctx, tables, t.grantSecret); t.grant == nil {
		return loaded, cmp.Or(err, backend.ErrNotFound)
	}
	stored := storedAccessToken(t.grant, t.grantSecret)
	if stored == nil {
		return loaded, backend.ErrNotFound
	}
	if t.client, err = tables.OIDCClients().Get(ctx, backend.OIDCClientFilter{ID: &t.grant.ClientID}); err != nil {
		return loaded, err
	}
	if t.person, err = personOf(ctx, tables, t.grant); t.person == nil || err != nil {
		return loaded, cmp.Or(err, backend.ErrNotFound)
	}
	t.scope, t.claims = strings.Join(stored.Scopes, " "), t.person.claims(t.client, t.grant, stored.Scopes, t.authTime)
	if slices.Contains(stored.Scopes, protocol.ScopeEmail) {
		t.mailbox = t.person.mailbox()
	}
	t.tags = []cache.Tag{grantTag(t.grant.ID), clientsTag, access.RightsTag, actions.AccountTag(t.person.account.Name)}
	size := 3000 + 300*len(t.person.groups) + 500*len(t.person.account.Resources)
	return cache.Loaded[*liveToken]{Value: t, Tags: t.tags, Bytes: size}, nil
}

// workingToken returns nil for an access token that does not work now. A node that
// lacks a write which could change that answer, either way, fails instead.
func (s *Service) workingToken(ctx context.Context, c *actions.Call, text string) (*liveToken, error) {
	t, err := backend.OrNil(s.tokens.Get(ctx, sha256.Sum256([]byte(text)), func(ctx context.Context) (cache.Loaded[*liveToken], error) {
		return s.loadToken(ctx, text)
	}))
	if t == nil {
		named, _ := parseSecret(accessPrefix, text)
		return nil, cmp.Or(err, c.RequireCurrent(grantTag(named.grantID)))
	}
	if err := c.RequireCurrent(t.tags...); err != nil {
		return nil, err
	}
	now := s.pipeline.Now()
	if works := !t.client.Disabled && !t.expired(s.provider.AccessTokenLifetime, now) && t.person.mayUse(t.client, t.grant, t.issued, now) == nil; !works {
		return nil, nil
	}
	return t, nil
}

func (s *Service) userinfo(ctx context.Context, c *actions.Call, request *api.OIDCPresentedToken) (api.OIDCClaims, error) {
	t, err := s.workingToken(ctx, c, request.Token)
	if t == nil {
		return api.OIDCClaims{}, cmp.Or(err, error(errNoGrant))
	}
	return t.claims, nil
}

// accepts reports whether a client that did not get the token may take it all the same.
// Otherwise any application could use its users' tokens to read their mail.
func (s *Service) accepts(asker *backend.OIDCClient, t *liveToken) bool {
	return slices.Contains(asker.Introspects.V, t.client.ID) && t.person.mayUse(asker, t.grant, t.issued, s.pipeline.Now()) == nil
}

func (s *Service) introspect(ctx context.Context, c *actions.Call, request *api.OIDCPresentedToken) (inactive api.OIDCIntrospection, err error) {
	asker, err := s.authenticate(ctx, c, request.OIDCClientAuth)
	if err != nil || asker.Public() {
		return inactive, cmp.Or(err, error(errNoClient))
	}
	t, err := s.workingToken(ctx, c, request.Token)
	if t == nil || t.client.ID != asker.ID && !s.accepts(asker, t) {
		return inactive, err
	}
	reply := api.OIDCIntrospection{
		Active: true, TokenType: protocol.BearerToken, Issuer: s.provider.Issuer, ClientID: t.client.ID, Scope: t.scope,
		IssuedAt: t.issued.Unix(), ExpiresAt: t.issued.Add(s.provider.AccessTokenLifetime).Unix(),
		Username: t.person.account.Name, OIDCClaims: t.claims,
	}
	if t.mailbox != "" {
		found, err := s.options.Mailboxes.FindMailbox(ctx, c, t.mailbox)
		if err != nil {
			return inactive, err
		}
		if found != nil && found.MaySignIn && found.Account.ID == t.grant.UserID {
			reply.Mailbox = t.mailbox
		}
	}
	// A mail server opens the mailbox that email names, and does not look at email_verified.
	keep := reply.Email != "" && *reply.EmailVerified && (reply.Email != t.mailbox || reply.Mailbox != "")
	if keep && reply.Email != t.mailbox {
		found, err := s.options.Mailboxes.FindMailbox(ctx, c, reply.Email)
		if err != nil {
			return inactive, err
		}
		keep = found == nil || found.MaySignIn && found.Account.ID == t.grant.UserID
	}
	if !keep {
		reply.Email, reply.EmailVerified = "", nil
	}
	return reply, nil
}

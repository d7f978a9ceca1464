package oidc

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

const (
	// methodSSO is what the login history shows, since "oidc" is a sign-in through another provider.
	methodSSO auth.Method = "sso"
	// The lengths of a code_verifier, from RFC 7636.
	minVerifierBytes, maxVerifierBytes = 43, 128
)

var errNoGrant = accountserver.CodeLoginFailed.Errorf("the code or token is unknown, has expired or has been ended")

// exchange is one request to the token endpoint.
type exchange struct {
	client *backend.OIDCClient
	// given is the code, or with refreshing the refresh token.
	given      grantSecret
	refreshing bool
}

// find returns the grant of the given secret, and whether that has been used before.
func (e *exchange) find(ctx context.Context, tables backend.Tables) (grant *backend.OIDCGrant, reused bool, err error) {
	if grant, err = grantOf(ctx, tables, e.given); grant == nil || grant.ClientID != e.client.ID {
		return nil, false, cmp.Or(err, error(errNoGrant))
	}
	switch stored := grant.Digests.V; {
	case e.refreshing && hasDigest(e.given.family, stored.Family):
		return grant, !hasDigest(e.given.text, stored.Refresh), nil
	case !e.refreshing && hasDigest(e.given.text, stored.Code):
		return grant, len(stored.Access) > 0, nil
	}
	return nil, false, errNoGrant
}

// token checks the request and signs the ID token with no lock held. The transaction
// then looks at the grant again, and so decides which of two uses is the first.
func (s *Service) token(ctx context.Context, c *actions.Call, request *api.OIDCTokenRequest) (_ actions.Change[api.OIDCTokenReply], err error) {
	e := &exchange{refreshing: request.RefreshToken != ""}
	if e.client, err = s.authenticate(ctx, c, request.OIDCClientAuth); err != nil {
		return nil, err
	}
	prefix, text := codePrefix, request.Code
	if e.refreshing {
		prefix, text = refreshPrefix, request.RefreshToken
	}
	var wellFormed bool
	if e.given, wellFormed = parseSecret(prefix, text); !wellFormed {
		return nil, errNoGrant
	}
	renewed, reused, err := e.find(ctx, s.pipeline.Read())
	if err != nil {
		return nil, err
	}
	var reply api.OIDCTokenReply
	if !reused {
		if reply, err = s.issue(ctx, c, e, request, renewed); err != nil {
			return nil, err
		}
	} else if !e.refreshing && e.client.Public() && !provesChallenge(renewed.Request.V, request.CodeVerifier) {
		// Whoever finds the spent code in a browser's history must not be able to end the grant.
		return nil, errNoGrant
	}
	return func(ctx context.Context, tx *actions.Tx) (api.OIDCTokenReply, error) {
		_, reusedSince, err := e.find(ctx, tx)
		if err != nil {
			return api.OIDCTokenReply{}, err
		}
		if reused || reusedSince {
			return api.OIDCTokenReply{Reused: true}, endGrant(ctx, tx, renewed.ID)
		}
		tx.Invalidate(grantTag(renewed.ID))
		if err := tx.OIDCGrants().Update(ctx, renewed); err != nil {
			return api.OIDCTokenReply{}, err
		}
		return reply, s.recordUse(ctx, tx, e.client, renewed)
	}, nil
}

// checkCode holds a code to the request that it answered.
func (s *Service) checkCode(e *exchange, request *api.OIDCTokenRequest, asked backend.OIDCRequest, now time.Time) error {
	refuse := accountserver.CodeLoginFailed.Errorf
	switch {
	case e.given.expired(codeLifetime, now):
		return errNoGrant
	case request.RedirectURI != asked.RedirectURI || !isRegistered(e.client.RedirectURIs.V, asked.RedirectURI):
		return refuse("redirect_uri is not that of the authorization request, or is no longer registered")
	case asked.CodeChallenge == "" && request.CodeVerifier == "":
		return nil
	// A verifier without a challenge fails too: someone has taken the challenge out of the request.
	case !provesChallenge(asked, request.CodeVerifier):
		return refuse("code_verifier does not match the code_challenge of the authorization request")
	}
	return nil
}

func provesChallenge(asked backend.OIDCRequest, verifier string) bool {
	challenge := &protocol.CodeChallenge{Challenge: asked.CodeChallenge, Method: protocol.CodeChallengeMethodS256}
	return len(verifier) >= minVerifierBytes && len(verifier) <= maxVerifierBytes && protocol.VerifyCodeChallenge(challenge, verifier)
}

// issue makes the tokens, and changes grant to what it must be for them to work.
func (s *Service) issue(ctx context.Context, c *actions.Call, e *exchange, request *api.OIDCTokenRequest, grant *backend.OIDCGrant) (reply api.OIDCTokenReply, err error) {
	now, scopes := s.pipeline.Now(), grant.Scopes.V
	switch {
	case !e.refreshing:
		err = s.checkCode(e, request, grant.Request.V, now)
	case e.given.expired(s.provider.RefreshTokenLifetime, now):
		err = errNoGrant
	case strings.TrimSpace(request.Scope) != "":
		if scopes = keepKnown(grant.Scopes.V, request.Scope); len(scopes) == 0 || len(scopes) < len(keepKnown(api.OIDCScopes(), request.Scope)) {
			c.At("scope").Fault("must be a part of what was granted")
		}
	}
	if err = cmp.Or(err, c.Err()); err != nil {
		return reply, err
	}
	who, err := personOf(ctx, s.pipeline.Read(), grant)
	if err != nil || who == nil || who.mayUse(e.client, grant, e.given.issued, now) != nil {
		return reply, cmp.Or(err, error(errNoGrant))
	}

	lifetime, stored := s.provider.AccessTokenLifetime, &grant.Digests.V
	reply = api.OIDCTokenReply{AccessToken: e.given.next(accessPrefix, now).text, ExpiresIn: uint64(lifetime.Seconds()), Scopes: scopes}
	// The token before stays, for requests that are under way while the client refreshes.
	stored.Access = append(stored.Access[max(0, len(stored.Access)-1):], backend.OIDCAccessToken{Digest: secrets.Digest(reply.AccessToken), Scopes: scopes})
	if slices.Contains(grant.Scopes.V, protocol.ScopeOfflineAccess) {
		refresh := e.given.next(refreshPrefix, now)
		reply.RefreshToken, stored.Refresh, stored.Family = refresh.text, secrets.Digest(refresh.text), secrets.Digest(refresh.family)
		lifetime = max(lifetime, s.provider.RefreshTokenLifetime)
	}
	reply.IDToken, err = s.signIDToken(ctx, c, e.client, reply.AccessToken, idToken{
		IssuedAt: now.Unix(), ExpiresAt: now.Add(s.provider.AccessTokenLifetime).Unix(),
		Nonce: grant.Request.V.Nonce, SessionID: grant.SessionID, OIDCClaims: who.claims(e.client, grant, scopes, e.given.authTime),
	})
	grant.Request.V, grant.ExpiresAt = backend.OIDCRequest{CodeChallenge: grant.Request.V.CodeChallenge}, max(grant.ExpiresAt, s.roundUp(now.Add(lifetime)))
	return reply, err
}

// recordUse puts the client on the user's list, and the sign-in in the history. A refresh counts
// as a sign-in, so that a user who stays signed in is not taken for unused. Neither costs a
// hash, so the history gets only the first of each rounding period.
func (s *Service) recordUse(ctx context.Context, tx *actions.Tx, client *backend.OIDCClient, grant *backend.OIDCGrant) error {
	now := s.roundDown(tx.Now)
	stored, err := backend.OrNil(tx.OIDCUses().Get(ctx, backend.OIDCUseFilter{UserID: &grant.UserID, ClientID: &grant.ClientID}))
	if err != nil {
		return err
	}
	use := backend.OIDCUse{UserID: grant.UserID, ClientID: grant.ClientID, ClientName: client.Name, FirstUsedAt: now, LastUsedAt: now, Scopes: grant.Scopes}
	if stored != nil && !stored.Revoked {
		use.FirstUsedAt = stored.FirstUsedAt
		use.Scopes.V = keepKnown(api.OIDCScopes(), strings.Join(slices.Concat(stored.Scopes.V, grant.Scopes.V), " "))
	}
	if stored == nil || !backend.Same(stored, &use) {
		if err := tx.OIDCUses().Put(ctx, &use); err != nil {
			return err
		}
	}
	if stored != nil && stored.LastUsedAt >= now {
		return nil
	}
	account, err := backend.OrNil(tx.Accounts().ByID(ctx, grant.UserID))
	if account == nil {
		return cmp.Or(err, error(errNoGrant))
	}
	return s.options.Auth.ReportSignIn(ctx, tx, account, client.Name, methodSSO)
}

// revoke ends the whole grant, whichever of its tokens is given.
func (s *Service) revoke(ctx context.Context, c *actions.Call, request *api.OIDCPresentedToken) (actions.Change[api.Empty], error) {
	client, err := s.authenticate(ctx, c, request.OIDCClientAuth)
	if err != nil {
		return nil, err
	}
	token, isRefresh := parseSecret(refreshPrefix, request.Token)
	if !isRefresh {
		token, _ = parseSecret(accessPrefix, request.Token)
	}
	grant, err := grantOf(ctx, s.pipeline.Read(), token)
	switch {
	case grant == nil || !hasDigest(token.family, grant.Digests.V.Family) && storedAccessToken(grant, token) == nil:
		return nil, cmp.Or(err, error(errNoGrant))
	case grant.ClientID != client.ID:
		return nil, accountserver.CodeInvalid.Errorf("the token was issued to another client")
	}
	return func(ctx context.Context, tx *actions.Tx) (api.Empty, error) {
		return api.Empty{}, endGrant(ctx, tx, grant.ID)
	}, nil
}

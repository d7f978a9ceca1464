package oidc

import (
	"context"
	"errors"
	"net/url"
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

// codeLifetime is that of a ticket too. Each needs to last for one redirect.
const codeLifetime = 2 * time.Minute

// pendingLogin opens a challenge that has not been accepted, and whose client still has its address.
func (s *Service) pendingLogin(ctx context.Context, c *actions.Call, text string) (login challenge[loginRequest], client *backend.OIDCClient, err error) {
	if login, err = openChallenge[loginRequest](s, loginChallenge, text); err != nil {
		return login, nil, err
	}
	if client, err = s.enabledClient(ctx, c, login.Request.ClientID); err != nil {
		return login, nil, err
	}
	accepted, err := s.pipeline.Read().OIDCGrants().Any(ctx, backend.OIDCGrantFilter{ID: &login.Request.GrantID})
	if err == nil && (accepted || client == nil || !isRegistered(client.RedirectURIs.V, login.Request.RedirectURI)) {
		err = errNoChallenge
	}
	return login, client, err
}

func (s *Service) getLogin(ctx context.Context, c *actions.Call, request *api.OIDCChallengeRequest) (api.OIDCGetLoginReply, error) {
	login, client, err := s.pendingLogin(ctx, c, request.Challenge)
	if err != nil {
		return api.OIDCGetLoginReply{}, err
	}
	asked := login.Request
	reply := api.OIDCGetLoginReply{
		Client: client.Name, Description: client.Description, RequireSecondFactor: client.RequireSecondFactor,
		Scopes: asked.Scopes, LoginHint: asked.LoginHint, Prompt: asked.Prompt, MaxAge: asked.MaxAge, ExpiresAt: login.expires(),
	}
	if asked.UILocales != "" {
		reply.UILocales = strings.Fields(asked.UILocales)
	}
	return reply, nil
}

func (s *Service) rejectLogin(ctx context.Context, c *actions.Call, request *api.OIDCChallengeRequest) (api.OIDCRedirectReply, error) {
	login, _, err := s.pendingLogin(ctx, c, request.Challenge)
	if err != nil {
		return api.OIDCRedirectReply{}, err
	}
	reason := protocol.AccessDenied
	if slices.Contains(login.Request.Prompt, protocol.PromptNone) {
		reason = protocol.LoginRequired
	}
	return s.sendBack(login.Request.OIDCRequest, url.Values{"error": {string(reason)}}), nil
}

func (s *Service) acceptLogin(ctx context.Context, c *actions.Call, request *api.OIDCAcceptLoginRequest) (actions.Change[api.OIDCRedirectReply], error) {
	login, client, err := s.pendingLogin(ctx, c, request.Challenge)
	return func(ctx context.Context, tx *actions.Tx) (reply api.OIDCRedirectReply, err error) {
		in, err := backend.OrNil(s.options.Auth.UseSession(ctx, tx, request.Token))
		if err != nil {
			return reply, err
		}
		if in == nil || !tx.Reaches(in.Account) {
			return reply, accountserver.CodeLoginFailed.Errorf("the login session is unknown or has ended")
		}
		if err := checkSession(login, in, tx.Now); err != nil {
			return reply, err
		}
		grant := &backend.OIDCGrant{
			ID: login.Request.GrantID, ClientID: client.ID, UserID: in.Account.ID, SessionID: in.SessionID,
			CreatedAt: s.roundDown(tx.Now), ExpiresAt: s.roundUp(tx.Now.Add(challengeLifetime)),
		}
		grant.Scopes.V, grant.Methods.V, grant.Request.V = login.Request.Scopes, methodsOf(in), login.Request.OIDCRequest
		who, err := loadPerson(ctx, tx, in.Account)
		if err != nil {
			return reply, err
		}
		if err := who.mayUse(client, grant, tx.Now, tx.Now); err != nil {
			return reply, err
		}
		ticket := grantSecret{grantID: grant.ID, authTime: in.At}.next(ticketPrefix, tx.Now)
		grant.Digests.V.Ticket = secrets.Digest(ticket.text)
		if err = insertGrant(ctx, tx, grant); errors.Is(err, backend.ErrDuplicate) {
			return reply, errNoChallenge
		}
		reply.RedirectTo = withQuery(s.provider.Issuer+api.OIDCResumePath, url.Values{"ticket": {ticket.text}})
		return reply, err
	}, err
}

// checkSession refuses a login session that is not the one that the request asks for.
// One that began after the request is as fresh as any can be.
func checkSession(login challenge[loginRequest], in *auth.SignedIn, now time.Time) error {
	asked, again := login.Request, accountserver.CodeLoginFailed.Errorf
	tooOld := slices.Contains(asked.Prompt, protocol.PromptLogin) || asked.MaxAge != nil && now.Sub(in.At).Seconds() > float64(*asked.MaxAge)
	switch {
	case !in.SecondFactor && in.Account.Credentials.HasSecondFactor():
		return again("the user has a second factor, and this login session was made without it: sign in again")
	case in.Confined:
		return accountserver.CodeForbidden.Errorf("this login session can only enrol a second factor or change its password")
	case tooOld && in.At.Before(login.Began.Std()):
		return again("the application asks for a more recent sign-in: sign in again")
	case asked.UserID != "" && asked.UserID != in.Account.ID:
		return again("the application asks for another user: sign in as that one")
	}
	return nil
}

var errNoTicket = accountserver.CodeInvalid.Errorf("this sign-in is too old or already finished: begin again at the application")

// resume judges the ticket once without the lock, so that a wrong one holds up no write.
func (s *Service) resume(ctx context.Context, _ *actions.Call, request *api.OIDCResumeRequest) (actions.Change[api.OIDCRedirectReply], error) {
	ticket, wellFormed := parseSecret(ticketPrefix, request.Ticket)
	if !wellFormed {
		return nil, errNoTicket
	}
	find := func(ctx context.Context, tables backend.Tables) (*backend.OIDCGrant, error) {
		grant, err := grantOf(ctx, tables, ticket)
		switch {
		case err != nil:
			return nil, err
		case grant == nil || !hasDigest(ticket.text, grant.Digests.V.Ticket) || ticket.expired(codeLifetime, s.pipeline.Now()):
			return nil, errNoTicket
		case request.Browser == "" || !hasDigest(request.Browser, grant.Request.V.Browser):
			return nil, accountserver.CodeInvalid.Errorf("this sign-in was begun in another browser, or this one keeps no cookies: begin again at the application")
		}
		return grant, nil
	}
	_, err := find(ctx, s.pipeline.Read())
	return func(ctx context.Context, tx *actions.Tx) (api.OIDCRedirectReply, error) {
		grant, err := find(ctx, tx)
		if err != nil {
			return api.OIDCRedirectReply{}, err
		}
		code := ticket.next(codePrefix, tx.Now)
		grant.Digests.V = backend.OIDCDigests{Code: secrets.Digest(code.text)}
		return s.sendBack(grant.Request.V, url.Values{"code": {code.text}}), tx.OIDCGrants().Update(ctx, grant)
	}, err
}

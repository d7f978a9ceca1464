package oidc

import (
	"context"
	"net/url"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// logout ends the login session that an ID token came from, and the client's tokens from
// that session. The browser may have another session by now, which only the panel can know.
func (s *Service) logout(ctx context.Context, c *actions.Call, request *api.OIDCLogoutRequest) (actions.Change[api.OIDCRedirectReply], error) {
	hint, err := s.readIDToken(ctx, c, request.IDTokenHint)
	if err != nil {
		return nil, err
	}
	if hint == nil || request.ClientID != "" && request.ClientID != hint.Audience {
		return nil, accountserver.CodeInvalid.Errorf("id_token_hint is not an ID token that this server gave to the client")
	}
	asked, err := s.checkLogout(ctx, c, hint.Audience, request)
	if err != nil {
		return nil, err
	}
	reply := api.OIDCRedirectReply{RedirectTo: asked.RedirectTo}
	if s.provider.LogoutURL != "" {
		reply.RedirectTo, err = sendToPanel(s, s.provider.LogoutURL, logoutChallenge, asked)
	}
	return func(ctx context.Context, tx *actions.Tx) (api.OIDCRedirectReply, error) {
		account, err := backend.OrNil(tx.Accounts().ByID(ctx, hint.Subject))
		if account == nil {
			return reply, err
		}
		if err := endGrants(ctx, tx, account, backend.OIDCGrantFilter{ClientID: &hint.Audience, SessionID: &hint.SessionID}); err != nil {
			return reply, err
		}
		return reply, s.options.Auth.EndSession(ctx, tx, account, hint.SessionID, asked.Client)
	}, err
}

func (s *Service) askLogout(ctx context.Context, c *actions.Call, request *api.OIDCLogoutRequest) (reply api.OIDCRedirectReply, err error) {
	if s.provider.LogoutURL == "" {
		return reply, accountserver.CodeInvalid.Errorf("id_token_hint is missing, so nobody was signed out: sign out where you signed in")
	}
	asked, err := s.checkLogout(ctx, c, request.ClientID, request)
	if err == nil {
		reply.RedirectTo, err = sendToPanel(s, s.provider.LogoutURL, logoutChallenge, asked)
	}
	return reply, err
}

// checkLogout takes clientID "" for a request that names no client, and so can name no address.
func (s *Service) checkLogout(ctx context.Context, c *actions.Call, clientID string, request *api.OIDCLogoutRequest) (asked api.OIDCGetLogoutReply, err error) {
	client, err := s.enabledClient(ctx, c, clientID)
	switch {
	case err != nil:
		return asked, err
	case client == nil && clientID != "":
		return asked, accountserver.CodeInvalid.Errorf("the client is unknown or disabled")
	case len(request.State) > maxStateBytes:
		return asked, accountserver.CodeInvalid.Errorf("state must have at most %d bytes", maxStateBytes)
	case client != nil:
		asked.Client = client.Name
	}
	if request.PostLogoutRedirectURI == "" {
		return asked, nil
	}
	if client == nil || !isRegistered(client.PostLogoutRedirectURIs.V, request.PostLogoutRedirectURI) {
		return asked, accountserver.CodeInvalid.Errorf("post_logout_redirect_uri is not one of the addresses that are registered for the application")
	}
	asked.RedirectTo = withQuery(request.PostLogoutRedirectURI, url.Values{"state": {request.State}})
	return asked, nil
}

func (s *Service) getLogout(_ context.Context, _ *actions.Call, request *api.OIDCChallengeRequest) (api.OIDCGetLogoutReply, error) {
	opened, err := openChallenge[api.OIDCGetLogoutReply](s, logoutChallenge, request.Challenge)
	return opened.Request, err
}

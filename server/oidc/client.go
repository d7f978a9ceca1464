package oidc

import (
	"errors"
	"net/http"

	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver"
	"accountserver/api"
	"accountserver/server"
)

func (f *frontEnd) keys(w http.ResponseWriter, r *request) error {
	reply, err := server.Invoke(r.Context(), f.server, api.OIDCGetKeySet, r.from, api.Empty{})
	if err != nil {
		return err
	}
	return writePublic(w, []byte(reply.KeySet))
}

func (f *frontEnd) token(w http.ResponseWriter, r *request) error {
	client, err := r.client()
	if err != nil {
		return err
	}
	asked, get := api.OIDCTokenRequest{OIDCClientAuth: client}, r.form.Get
	switch protocol.GrantType(get("grant_type")) {
	case protocol.GrantTypeCode:
		asked.Code, asked.RedirectURI, asked.CodeVerifier = get("code"), get("redirect_uri"), get("code_verifier")
	case protocol.GrantTypeRefreshToken:
		asked.RefreshToken, asked.Scope = get("refresh_token"), get("scope")
	case "":
		return invalidRequest("grant_type is required")
	default:
		return protocol.ErrUnsupportedGrantType().WithDescription("grant_type must be authorization_code or refresh_token")
	}
	if asked.Code == "" && asked.RefreshToken == "" {
		return invalidRequest("the code or the refresh_token is missing")
	}
	reply, err := server.Invoke(r.Context(), f.server, api.OIDCToken, r.from, asked)
	if err != nil {
		return err
	}
	if reply.Reused {
		return protocol.ErrInvalidGrant().WithDescription("the code or token has been used before, so all tokens of its sign-in have been ended")
	}
	w.Header().Set("Pragma", "no-cache")
	return writeReply(w, http.StatusOK, protocol.AccessTokenResponse{
		AccessToken: reply.AccessToken, TokenType: protocol.BearerToken, ExpiresIn: reply.ExpiresIn,
		RefreshToken: reply.RefreshToken, IDToken: reply.IDToken, Scope: reply.Scopes,
	})
}

func (f *frontEnd) userinfo(w http.ResponseWriter, r *request) error {
	token, err := r.accessToken()
	if err != nil {
		return err
	}
	if token == "" {
		// RFC 6750 gives no error code to a request that made no attempt.
		w.Header().Set("WWW-Authenticate", protocol.BearerToken)
		w.WriteHeader(http.StatusUnauthorized)
		return nil
	}
	claims, err := server.Invoke(r.Context(), f.server, api.OIDCUserinfo, r.from, api.OIDCPresentedToken{Token: token})
	if errors.Is(err, accountserver.CodeLoginFailed) {
		return &protocol.Error{ErrorType: invalidToken, Description: "the access token is unknown, has expired or has been ended"}
	}
	if err != nil {
		return err
	}
	return writeReply(w, http.StatusOK, &claims)
}

func (f *frontEnd) introspect(w http.ResponseWriter, r *request) error {
	asked, err := r.presented()
	if err != nil {
		return err
	}
	reply, err := server.Invoke(r.Context(), f.server, api.OIDCIntrospect, r.from, asked)
	if err != nil {
		return err
	}
	return writeReply(w, http.StatusOK, &reply)
}

// revoke answers 200 for a token that does not work anyway, as RFC 7009 asks.
func (f *frontEnd) revoke(w http.ResponseWriter, r *request) error {
	asked, err := r.presented()
	if err == nil {
		_, err = server.Invoke(r.Context(), f.server, api.OIDCRevoke, r.from, asked)
	}
	if err != nil && !errors.Is(err, accountserver.CodeLoginFailed) {
		return err
	}
	return writeReply(w, http.StatusOK, api.Empty{})
}

package oidc

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"

	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

const (
	maxStateBytes = 2048
	maxNonceBytes = 512
	maxHintBytes  = 255
)

var prompts = []string{protocol.PromptNone, protocol.PromptLogin, protocol.PromptConsent, protocol.PromptSelectAccount}

// loginRequest is an authorization request that has passed its checks.
type loginRequest struct {
	// GrantID is the id that its grant will have, so that it can have only one.
	GrantID  string `json:"grant_id"`
	ClientID string `json:"client_id"`
	backend.OIDCRequest
	Scopes    []string `json:"scopes"`
	Prompt    []string `json:"prompt,omitzero"`
	MaxAge    *int64   `json:"max_age,omitzero"`
	LoginHint string   `json:"login_hint,omitzero"`
	UILocales string   `json:"ui_locales,omitzero"`
	// UserID is the user of id_token_hint, who alone may sign in.
	UserID string `json:"user_id,omitzero"`
}

func (s *Service) authorize(ctx context.Context, c *actions.Call, request *api.OIDCAuthorizeRequest) (reply api.OIDCRedirectReply, err error) {
	client, err := s.enabledClient(ctx, c, request.ClientID)
	switch {
	case err != nil:
		return reply, err
	case client == nil:
		return reply, accountserver.CodeInvalid.Errorf("client_id is not that of an application that may sign people in here")
	case !isRegistered(client.RedirectURIs.V, request.RedirectURI):
		return reply, accountserver.CodeInvalid.Errorf("redirect_uri is not one of the addresses that are registered for the application")
	case len(request.State) > maxStateBytes:
		// An error for the application would have to carry it back.
		return reply, accountserver.CodeInvalid.Errorf("state must have at most %d bytes", maxStateBytes)
	}
	login := loginRequest{
		GrantID: secrets.NewID(), ClientID: client.ID, LoginHint: request.LoginHint, UILocales: request.UILocales,
		Scopes: keepKnown(api.OIDCScopes(), request.Scope), Prompt: keepKnown(prompts, request.Prompt),
		OIDCRequest: backend.OIDCRequest{
			RedirectURI: request.RedirectURI, State: request.State, Nonce: request.Nonce,
			CodeChallenge: request.CodeChallenge, Browser: secrets.Digest(request.Browser),
		},
	}
	err = s.completeLogin(ctx, c, client, request, &login)
	if refusal, ok := errors.AsType[*protocol.Error](err); ok {
		return s.sendBack(login.OIDCRequest, url.Values{"error": {string(refusal.ErrorType)}, "error_description": {refusal.Description}}), nil
	}
	if err == nil {
		reply.RedirectTo, err = sendToPanel(s, s.provider.LoginURL, loginChallenge, login)
	}
	return reply, err
}

// completeLogin returns a *protocol.Error for a fault that the application is to be told of.
func (s *Service) completeLogin(ctx context.Context, c *actions.Call, client *backend.OIDCClient, request *api.OIDCAuthorizeRequest, login *loginRequest) error {
	invalid := protocol.ErrInvalidRequest().WithDescription
	switch {
	case request.Request != "":
		return protocol.ErrRequestNotSupported()
	case request.RequestURI != "":
		return &protocol.Error{ErrorType: "request_uri_not_supported"}
	case request.ResponseType == "":
		return invalid("response_type is required")
	case request.ResponseType != string(protocol.ResponseTypeCode):
		return &protocol.Error{ErrorType: "unsupported_response_type", Description: "response_type must be code"}
	case request.ResponseMode != "" && request.ResponseMode != string(protocol.ResponseModeQuery):
		return invalid("response_mode must be query")
	case !slices.Contains(login.Scopes, protocol.ScopeOpenID):
		return protocol.ErrInvalidScope().WithDescription("scope must include openid")
	case len(request.Nonce) > maxNonceBytes || max(len(request.LoginHint), len(request.UILocales)) > maxHintBytes:
		return invalid("nonce must have at most %d bytes, and login_hint and ui_locales at most %d", maxNonceBytes, maxHintBytes)
	case slices.Contains(login.Prompt, protocol.PromptNone) && len(strings.Fields(request.Prompt)) > 1:
		return invalid("the prompt none must stand alone")
	}
	if client.Public() || request.CodeChallenge != "" || request.CodeChallengeMethod != "" {
		digest, err := base64.RawURLEncoding.Strict().DecodeString(request.CodeChallenge)
		if err != nil || len(digest) != sha256.Size || request.CodeChallengeMethod != string(protocol.CodeChallengeMethodS256) {
			return invalid("PKCE needs a code_challenge with the code_challenge_method S256, and a public client must use it")
		}
	}
	// Any program on the person's machine can pose as such a client (RFC 8252, section 8.6).
	if client.Public() && !strings.HasPrefix(request.RedirectURI, "https://") {
		if slices.Contains(login.Prompt, protocol.PromptNone) {
			return &protocol.Error{ErrorType: "consent_required", Description: "the person must confirm each sign-in to an application on their own machine"}
		}
		login.Prompt = keepKnown(prompts, request.Prompt+" "+protocol.PromptConsent)
	}
	if request.MaxAge != "" {
		seconds, err := strconv.ParseInt(request.MaxAge, 10, 64)
		if login.MaxAge = &seconds; err != nil || seconds < 0 {
			return invalid("max_age must be a number of seconds")
		}
	}
	if request.IDTokenHint == "" {
		return nil
	}
	hint, err := s.readIDToken(ctx, c, request.IDTokenHint)
	if err != nil {
		return err
	}
	if hint == nil || hint.Audience != client.ID {
		return invalid("id_token_hint is not an ID token of this client")
	}
	login.UserID = hint.Subject
	return nil
}

// sendBack returns the application's address with the answer to its request. iss tells
// an application with several providers which one is answering (RFC 9207).
func (s *Service) sendBack(request backend.OIDCRequest, answer url.Values) api.OIDCRedirectReply {
	answer.Set("state", request.State)
	answer.Set("iss", s.provider.Issuer)
	return api.OIDCRedirectReply{RedirectTo: withQuery(request.RedirectURI, answer)}
}

func isRegistered(addresses []string, given string) bool {
	return slices.ContainsFunc(addresses, func(registered string) bool { return validators.RedirectURIMatches(registered, given) })
}

// keepKnown returns those of known that are among the words of text.
func keepKnown(known []string, text string) []string {
	words := strings.Fields(text)
	return slices.DeleteFunc(slices.Clone(known), func(word string) bool { return !slices.Contains(words, word) })
}

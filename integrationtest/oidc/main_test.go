package oidc_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

// Nothing listens at these: the tests read each redirect, and follow none.
const (
	loginURL    = "https://panel.example.org/login"
	callbackURL = "https://app.example.org/callback?from=us"
	goodbyeURL  = "https://app.example.org/goodbye"
)

var allScopes = []string{"openid", "profile", "email", "groups", "offline_access"}

// site is a provider, as its administrator and its panel see it.
type site struct {
	*h.Server
	t            *testing.T
	issuer       string
	admin, panel *h.Caller
	// web has no credential, and keeps no cookies.
	web *http.Client
}

func providerConfig(issuer, more string) string {
	return fmt.Sprintf("oidc_provider: {issuer: %q, login_url: %q, %s}\n", issuer, loginURL, more)
}

func startSite(t *testing.T, store h.Store) *site {
	s := h.Prepare(t, h.Options{Store: store})
	s.Configure(providerConfig(s.URL, ""))
	s.Restart()
	return siteOf(t, s, s.URL)
}

func siteOf(t *testing.T, s *h.Server, issuer string) *site {
	return &site{Server: s, t: t, issuer: issuer, admin: s.Admin(), panel: s.Principal("", "auth.login"), web: s.Bearer("").Client}
}

// run runs each scenario as a subtest on the one daemon.
func (s *site) run(scenarios map[string]func(*testing.T, *site)) {
	for name, scenario := range scenarios {
		s.t.Run(name, func(t *testing.T) {
			own := *s
			own.t = t
			scenario(t, &own)
		})
	}
}

// user makes a user, and returns the token of a login session.
func (s *site) user(user api.NewUser) string {
	h.CreateUser(s.t, s.admin, user)
	return s.session(user.Name)
}

func (s *site) session(name string) string {
	request := api.AuthLoginRequest{Password: h.Password}
	request.Username = name
	return h.Must(s.t, s.panel, api.AuthLogin, request).Token
}

func (s *site) group(name string, members ...string) {
	h.Must(s.t, s.admin, api.GroupCreate, api.GroupCreateRequest{Name: name})
	for _, member := range members {
		h.Must(s.t, s.admin, api.GroupAddMember, api.GroupMemberRequest{Group: name, Username: member})
	}
}

// app is an application that is built on go-oidc and x/oauth2.
type app struct {
	*site
	oauth2.Config
	provider *oidc.Provider
	ctx      context.Context
}

func (s *site) app(request api.OIDCClientCreateRequest) *app {
	s.t.Helper()
	if request.RedirectURIs == nil {
		request.RedirectURIs, request.PostLogoutRedirectURIs = []string{callbackURL}, []string{goodbyeURL}
	}
	made := h.Must(s.t, s.admin, api.OIDCClientCreate, request)
	a := &app{site: s, ctx: oidc.ClientContext(s.t.Context(), s.web)}
	var err error
	a.provider, err = oidc.NewProvider(a.ctx, s.issuer)
	h.Check(s.t, err)
	a.Config = oauth2.Config{ClientID: made.ClientID, ClientSecret: made.ClientSecret, Endpoint: a.provider.Endpoint(), RedirectURL: request.RedirectURIs[0], Scopes: allScopes}
	// Left to find out by itself, the library sends each refused request twice.
	if a.Endpoint.AuthStyle = oauth2.AuthStyleInHeader; request.Public {
		a.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return a
}

// browser keeps cookies, and follows no redirect.
func (s *site) browser() *http.Client {
	jar, err := cookiejar.New(nil)
	h.Check(s.t, err)
	return &http.Client{Transport: s.web.Transport, Jar: jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

type reply struct {
	status int
	header http.Header
	body   string
}

func (s *site) send(by *http.Client, method, address string, form url.Values, headers ...string) reply {
	s.t.Helper()
	request, err := http.NewRequest(method, address, strings.NewReader(form.Encode()))
	h.Check(s.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := by.Do(request)
	h.Check(s.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	h.Check(s.t, err)
	return reply{response.StatusCode, response.Header, string(body)}
}

// follow visits an address that must redirect to one with the prefix, and returns that one's query.
func (s *site) follow(browser *http.Client, address, prefix string) url.Values {
	s.t.Helper()
	got := s.send(browser, http.MethodGet, address, nil)
	location := got.header.Get("Location")
	if got.status != http.StatusSeeOther || !strings.HasPrefix(location, prefix) {
		s.t.Fatalf("got %d to %q, want a redirect to %s: %s", got.status, location, prefix, got.body)
	}
	return queryOf(s.t, location)
}

func queryOf(t *testing.T, address string) url.Values {
	parsed, err := url.Parse(address)
	h.Check(t, err)
	return parsed.Query()
}

// begin sends a browser to the provider, and returns the challenge with which it comes to the panel.
func (a *app) begin(browser *http.Client, options ...oauth2.AuthCodeOption) api.OIDCChallengeRequest {
	a.t.Helper()
	return api.OIDCChallengeRequest{Challenge: a.follow(browser, a.AuthCodeURL("the state", options...), loginURL).Get("challenge")}
}

func accepting(challenge api.OIDCChallengeRequest, session string) api.OIDCAcceptLoginRequest {
	return api.OIDCAcceptLoginRequest{OIDCChallengeRequest: challenge, Token: session}
}

// try returns the panel's refusal of a sign-in, or nil.
func (a *app) try(session string, options ...oauth2.AuthCodeOption) error {
	a.t.Helper()
	_, err := h.Try(a.panel, api.OIDCAcceptLogin, accepting(a.begin(a.browser(), options...), session))
	return err
}

func (a *app) code(session string, options ...oauth2.AuthCodeOption) string {
	a.t.Helper()
	browser := a.browser()
	accepted := h.Must(a.t, a.panel, api.OIDCAcceptLogin, accepting(a.begin(browser, options...), session))
	answer := a.follow(browser, accepted.RedirectTo, a.RedirectURL)
	h.Equal(a.t, "state and iss", []string{answer.Get("state"), answer.Get("iss")}, []string{"the state", a.issuer})
	return answer.Get("code")
}

func (a *app) signIn(session string) *oauth2.Token {
	a.t.Helper()
	verifier := oauth2.GenerateVerifier()
	token, err := a.Exchange(a.ctx, a.code(session, oauth2.S256ChallengeOption(verifier), oidc.Nonce("the nonce")), oauth2.VerifierOption(verifier))
	h.Check(a.t, err)
	return token
}

func (a *app) refresh(token *oauth2.Token) (*oauth2.Token, error) {
	return a.TokenSource(a.ctx, &oauth2.Token{RefreshToken: token.RefreshToken}).Token()
}

func rawIDToken(token *oauth2.Token) string { return token.Extra("id_token").(string) }

func (a *app) verify(token *oauth2.Token) (*oidc.IDToken, api.OIDCClaims) {
	a.t.Helper()
	verified, err := a.provider.VerifierContext(a.ctx, &oidc.Config{ClientID: a.ClientID, Now: a.Now}).Verify(a.ctx, rawIDToken(token))
	h.Check(a.t, err)
	h.Check(a.t, verified.VerifyAccessToken(token.AccessToken))
	var claims api.OIDCClaims
	h.Check(a.t, verified.Claims(&claims))
	return verified, claims
}

// post calls an endpoint with the client's credentials in the form.
func (a *app) post(path string, form url.Values) reply {
	a.t.Helper()
	form.Set("client_id", a.ClientID)
	form.Set("client_secret", a.ClientSecret)
	return a.send(a.web, http.MethodPost, a.issuer+path, form)
}

func (a *app) introspect(token string) (answer api.OIDCIntrospection) {
	a.t.Helper()
	got := a.post("/oidc/introspect", url.Values{"token": {token}})
	h.Equal(a.t, "the status of "+got.body, got.status, http.StatusOK)
	h.Check(a.t, json.Unmarshal([]byte(got.body), &answer))
	if !answer.Active {
		h.Equal(a.t, "the reply for a token that is not active", got.body, `{"active":false}`)
	}
	return answer
}

func (s *site) userinfo(token string) reply {
	s.t.Helper()
	return s.send(s.web, http.MethodGet, s.issuer+"/oidc/userinfo", nil, "Authorization", "Bearer "+token)
}

func (a *app) wantWorking(token *oauth2.Token) {
	a.t.Helper()
	h.Equal(a.t, "active", a.introspect(token.AccessToken).Active, true)
	h.Equal(a.t, "the status of userinfo", a.userinfo(token.AccessToken).status, http.StatusOK)
}

func (a *app) wantEnded(token *oauth2.Token) {
	a.t.Helper()
	_, err := a.refresh(token)
	wantError(a.t, err, "invalid_grant")
	h.Equal(a.t, "active", a.introspect(token.AccessToken).Active, false)
	h.Equal(a.t, "userinfo's refusal", a.userinfo(token.AccessToken).header.Get("WWW-Authenticate"), `Bearer error="invalid_token"`)
}

func wantError(t *testing.T, err error, code string) {
	t.Helper()
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); !ok || refusal.ErrorCode != code {
		t.Fatalf("got %v, want %s", err, code)
	}
}

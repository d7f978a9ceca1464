package oidc_test

import (
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/pquerna/otp/totp"
	"golang.org/x/oauth2"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// scenarios is all that must hold on a leader and through a follower alike.
func scenarios() map[string]func(*testing.T, *site) {
	all := map[string]func(*testing.T, *site){
		"the code flow": theCodeFlow, "a public client": aPublicClient, "scopes": scopesChooseClaims, "refreshing": refreshing,
		"a code works once": aCodeWorksOnce, "prompts": prompts, "second factors": secondFactors, "revocation": revocation, "logout": logout,
	}
	maps.Copy(all, refusals)
	maps.Copy(all, endings)
	return all
}

func TestOnALeader(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) { startSite(t, store).run(scenarios()) })
}

func theCodeFlow(t *testing.T, s *site) {
	began := s.Now().Unix()
	session := s.user(api.NewUser{Name: "mira", FirstName: "Mira", LastName: "Voß", Lang: "de", Email: "mira@example.net", EmailVerified: true})
	s.group("staff", "mira")
	wiki := s.app(api.OIDCClientCreateRequest{Name: "wiki"})
	token := wiki.signIn(session)
	verified, claims := wiki.verify(token)
	h.Equal(t, "the nonce", verified.Nonce, "the nonce")
	h.Equal(t, "auth_time is exact", began <= claims.AuthTime && claims.AuthTime <= s.Now().Unix(), true)
	h.Equal(t, "the claims", claims, api.OIDCClaims{
		Subject: h.GetUser(t, s.admin, "mira").ID, AuthTime: claims.AuthTime, Methods: []string{"pwd"}, PreferredUsername: "mira",
		Name: "Mira Voß", GivenName: "Mira", FamilyName: "Voß", Locale: "de", Email: "mira@example.net", EmailVerified: new(true), Groups: []string{"staff"},
	})
	info, err := wiki.provider.UserInfo(wiki.ctx, oauth2.StaticTokenSource(token))
	h.Check(t, err)
	var fromUserinfo api.OIDCClaims
	h.Check(t, info.Claims(&fromUserinfo))
	h.Equal(t, "userinfo", fromUserinfo, claims)
	introspected := wiki.introspect(token.AccessToken)
	h.Equal(t, "introspection", introspected, api.OIDCIntrospection{
		Active: true, TokenType: "Bearer", Issuer: s.issuer, ClientID: wiki.ClientID, Scope: strings.Join(allScopes, " "),
		IssuedAt: introspected.IssuedAt, ExpiresAt: introspected.IssuedAt + 3600, Username: "mira", OIDCClaims: claims,
	})

	logins := h.Must(t, s.admin, api.GetLastLogin, api.GetLastLoginRequest{Username: "mira", Service: "wiki"}).Results
	h.Equal(t, "the last logins at the wiki", len(logins), 1)
	for _, secret := range []string{token.AccessToken, token.RefreshToken, rawIDToken(token), wiki.ClientSecret} {
		h.Refused(t, s.admin.WithHeader("Authorization", "Bearer "+secret), api.CallerGet, api.Empty{}, accountserver.CodeUnauthenticated)
		h.Lacks(t, s.Dump()+s.Log(), secret[len(secret)-30:])
	}
	h.Lacks(t, s.Dump(), "PRIVATE KEY", "the nonce")
	h.Equal(t, "userinfo with a login session", s.userinfo(session).status, http.StatusUnauthorized)
}

func aPublicClient(t *testing.T, s *site) {
	session := s.user(api.NewUser{Name: "native"})
	desktop := s.app(api.OIDCClientCreateRequest{Name: "desktop", Public: true, SigningAlgorithm: api.SigningES256, RedirectURIs: []string{"http://127.0.0.1/done"}})
	h.Equal(t, "its secret", desktop.ClientSecret, "")
	desktop.RedirectURL = "http://127.0.0.1:49152/done"
	h.Equal(t, "without PKCE", s.follow(s.browser(), desktop.AuthCodeURL("s"), desktop.RedirectURL).Get("error"), "invalid_request")
	token, err := desktop.refresh(desktop.signIn(session))
	h.Check(t, err)
	_, err = desktop.provider.VerifierContext(desktop.ctx, &oidc.Config{ClientID: desktop.ClientID, SupportedSigningAlgs: []string{"ES256"}}).Verify(desktop.ctx, rawIDToken(token))
	h.Check(t, err)
	h.Equal(t, "its introspection", desktop.post("/oidc/introspect", url.Values{"token": {token.AccessToken}}).status, http.StatusUnauthorized)
	for path, want := range map[string]string{"/oidc/token": "*", "/oidc/userinfo": "*", "/oidc/authorize": "", "/oidc/introspect": ""} {
		got := s.send(s.web, http.MethodOptions, s.issuer+path, nil, "Origin", "https://app.example.org")
		h.Equal(t, "who may call "+path+" from a script", got.header.Get("Access-Control-Allow-Origin"), want)
	}
}

func scopesChooseClaims(t *testing.T, s *site) {
	session := s.user(api.NewUser{Name: "scoped", Email: "unverified@example.net"})
	a := s.app(api.OIDCClientCreateRequest{Name: "scopes"})
	a.Scopes = []string{"openid", "unknown"}
	// A client with a secret needs neither PKCE nor a nonce.
	token, err := a.Exchange(a.ctx, a.code(session))
	h.Check(t, err)
	_, claims := a.verify(token)
	h.Equal(t, "the claims", claims, api.OIDCClaims{Subject: claims.Subject, AuthTime: claims.AuthTime, Methods: []string{"pwd"}})
	h.Equal(t, "the scope, and no refresh token", token.Extra("scope").(string)+token.RefreshToken, "openid")

	a.Scopes = []string{"openid", "email", "groups", "offline_access"}
	token = a.signIn(session)
	h.Contains(t, s.userinfo(token.AccessToken).body, `"email":"unverified@example.net","email_verified":false`, `"groups":[]`)
	h.Equal(t, "an unverified address at introspection", a.introspect(token.AccessToken).Email, "")
	refresh := func(scope string) reply {
		return a.post("/oidc/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token.RefreshToken}, "scope": {scope}})
	}
	h.Contains(t, refresh("openid profile").body, `"error":"invalid_scope"`)
	h.Contains(t, refresh("openid").body, `"scope":"openid"`)
}

func refreshing(t *testing.T, s *site) {
	a := s.app(api.OIDCClientCreateRequest{Name: "refresher"})
	first := a.signIn(s.user(api.NewUser{Name: "refreshed"}))
	_, before := a.verify(first)
	h.Must(t, s.admin, api.UserUpdate, api.UserUpdateRequest{Username: "refreshed", DisplayName: new("New Name")})
	a.wantWorking(first)
	h.Must(t, s.admin, api.UserRename, api.UserRenameRequest{Username: "refreshed", NewName: "renamed"})
	h.Equal(t, "the name at introspection", a.introspect(first.AccessToken).Username, "renamed")
	second, err := a.refresh(first)
	h.Check(t, err)
	verified, after := a.verify(second)
	before.Name, before.PreferredUsername = "New Name", "renamed"
	h.Equal(t, "the claims after a refresh", after, before)
	h.Equal(t, "the nonce after a refresh", verified.Nonce, "")
	a.wantWorking(first)
	third, err := a.refresh(second)
	h.Check(t, err)
	h.Equal(t, "the access token before last", a.introspect(first.AccessToken).Active, false)
	h.Equal(t, "a refresh token as an access token", a.introspect(third.RefreshToken).Active, false)

	// Neither another client, nor what a holder of the access token can make of it, ends anything.
	_, err = s.app(api.OIDCClientCreateRequest{Name: "bystander"}).refresh(first)
	wantError(t, err, "invalid_grant")
	_, err = a.refresh(&oauth2.Token{RefreshToken: strings.Replace(third.AccessToken, "acoa", "acor", 1)})
	wantError(t, err, "invalid_grant")
	a.wantWorking(third)

	_, err = a.refresh(first)
	wantError(t, err, "invalid_grant")
	a.wantEnded(third)
}

func aCodeWorksOnce(t *testing.T, s *site) {
	session, a := s.user(api.NewUser{Name: "replayed"}), s.app(api.OIDCClientCreateRequest{Name: "replayer"})
	code := a.code(session)
	var winner atomic.Pointer[oauth2.Token]
	var all sync.WaitGroup
	for range 6 {
		all.Go(func() {
			if token, err := a.Exchange(a.ctx, code); err == nil && winner.Swap(token) != nil {
				t.Error("one code gave tokens twice")
			}
		})
	}
	all.Wait()
	h.Equal(t, "one exchange succeeded", winner.Load() != nil, true)
	a.wantEnded(winner.Load())
}

func prompts(t *testing.T, s *site) {
	old, a := s.user(api.NewUser{Name: "prompted"}), s.app(api.OIDCClientCreateRequest{Name: "prompter"})
	with := oauth2.SetAuthURLParam
	challenge := a.begin(s.browser(), with("prompt", "login"), with("login_hint", "prompted"), with("max_age", "60"))
	asked := h.Must(t, s.panel, api.OIDCGetLogin, challenge)
	h.Equal(t, "what the panel is told", asked, api.OIDCGetLoginReply{
		Client: "prompter", Scopes: allScopes, LoginHint: "prompted", Prompt: []string{"login"}, MaxAge: new(int64(60)), ExpiresAt: asked.ExpiresAt,
	})
	h.Refused(t, s.panel, api.OIDCAcceptLogin, accepting(challenge, old), accountserver.CodeLoginFailed)
	h.Must(t, s.panel, api.OIDCAcceptLogin, accepting(challenge, s.session("prompted")))
	h.IsError(t, a.try(old, with("max_age", "0")), accountserver.CodeLoginFailed)
	h.Check(t, a.try(old, with("max_age", "600"), with("prompt", "none")))

	hint := with("id_token_hint", rawIDToken(a.signIn(old)))
	h.Check(t, a.try(old, hint))
	h.IsError(t, a.try(s.user(api.NewUser{Name: "unhinted"}), hint), accountserver.CodeLoginFailed)

	for prompt, want := range map[string]string{"none": "login_required", "": "access_denied"} {
		rejected := h.Must(t, s.panel, api.OIDCRejectLogin, a.begin(s.browser(), with("prompt", prompt)))
		h.Equal(t, "the answer", queryOf(t, rejected.RedirectTo), url.Values{"from": {"us"}, "error": {want}, "state": {"the state"}, "iss": {s.issuer}})
	}
}

// enrol gives a user an authenticator app. It spends the present code, so the next one is that of nextCode.
func (s *site) enrol(name, session string) (secret string) {
	own := s.admin.WithHeader("Authorization", "Bearer "+session)
	secret = h.Must(s.t, own, api.UserEnableOTP, api.Proof{Username: name, CurPassword: h.Password}).TOTPSecret
	code, err := totp.GenerateCode(secret, s.Now())
	h.Check(s.t, err)
	h.Must(s.t, own, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: name, OTP: code})
	return secret
}

func (s *site) nextCode(secret string) string {
	code, err := totp.GenerateCode(secret, s.Now().Add(30*time.Second))
	h.Check(s.t, err)
	return code
}

func secondFactors(t *testing.T, s *site) {
	plain := s.user(api.NewUser{Name: "twofold"})
	lax, strict := s.app(api.OIDCClientCreateRequest{Name: "lax"}), s.app(api.OIDCClientCreateRequest{Name: "strict", RequireSecondFactor: true})
	h.IsError(t, strict.try(plain), accountserver.CodeSecondFactorRequired)
	weak := lax.signIn(plain)

	secret := s.enrol("twofold", s.session("twofold"))
	lax.wantEnded(weak)
	h.IsError(t, lax.try(plain), accountserver.CodeLoginFailed)
	request := api.AuthLoginRequest{Password: h.Password}
	request.Username, request.OTP = "twofold", s.nextCode(secret)
	token := strict.signIn(h.Must(t, s.panel, api.AuthLogin, request).Token)
	_, claims := strict.verify(token)
	h.Equal(t, "amr", claims.Methods, []string{"pwd", "otp", "mfa"})
	h.Must(t, s.admin, api.UserResetSecondFactors, api.UserRequest{Username: "twofold"})
	strict.wantEnded(token)

	h.IsError(t, lax.try(s.user(api.NewUser{Name: "enrolling", TOTPRequired: true})), accountserver.CodeForbidden)
	h.CreateUser(t, s.admin, api.NewUser{Name: "temporary"})
	h.Must(t, s.admin, api.UserSetPassword, api.UserSetPasswordRequest{Username: "temporary", Password: h.Password, MustChange: true})
	h.IsError(t, lax.try(s.session("temporary")), accountserver.CodeForbidden)
}

func revocation(t *testing.T, s *site) {
	session, a := s.user(api.NewUser{Name: "revoked"}), s.app(api.OIDCClientCreateRequest{Name: "revoker"})
	first, second := a.signIn(session), a.signIn(session)
	revoke := func(by *app, token string) int { return by.post("/oidc/revoke", url.Values{"token": {token}}).status }
	h.Equal(t, "another client's revocation", revoke(s.app(api.OIDCClientCreateRequest{Name: "meddler"}), first.AccessToken), http.StatusBadRequest)
	a.wantWorking(first)
	h.Equal(t, "revoking a refresh token", revoke(a, first.RefreshToken), http.StatusOK)
	a.wantEnded(first)
	a.wantWorking(second)
	for _, token := range []string{second.AccessToken, second.AccessToken, "nonsense"} {
		h.Equal(t, "revoking", revoke(a, token), http.StatusOK)
	}
	a.wantEnded(second)
}

func logout(t *testing.T, s *site) {
	session, a := s.user(api.NewUser{Name: "leaver"}), s.app(api.OIDCClientCreateRequest{Name: "left"})
	token, elsewhere := a.signIn(session), a.signIn(s.session("leaver"))
	address := func(hint, to string) string {
		return s.issuer + "/oidc/logout?" + url.Values{"id_token_hint": {hint}, "post_logout_redirect_uri": {to}, "state": {"bye"}}.Encode()
	}
	hint := rawIDToken(token)
	forged := hint[:strings.LastIndex(hint, ".")] + rawIDToken(elsewhere)[strings.LastIndex(rawIDToken(elsewhere), "."):]
	for _, refused := range []string{address(hint, "https://other.example.org/"), address(forged, goodbyeURL), address("", goodbyeURL), address(hint, "") + "&client_id=other"} {
		h.Equal(t, "the status of a bad logout", s.send(s.browser(), http.MethodGet, refused, nil).status, http.StatusBadRequest)
	}
	a.wantWorking(token)
	h.Equal(t, "the state", s.follow(s.browser(), address(hint, goodbyeURL), goodbyeURL).Get("state"), "bye")
	a.wantEnded(token)
	h.IsError(t, a.try(session), accountserver.CodeLoginFailed)
	a.wantWorking(elsewhere)
	h.Contains(t, s.send(s.browser(), http.MethodGet, address(hint, ""), nil).body, "signed out")
}

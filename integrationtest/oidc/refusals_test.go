package oidc_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

var refusals = map[string]func(*testing.T, *site){
	"bad authorization requests": badAuthorizationRequests, "bad exchanges": badExchanges, "another browser": anotherBrowser,
	"who may sign in": whoMaySignIn, "who may introspect": whoMayIntrospect,
}

func badAuthorizationRequests(t *testing.T, s *site) {
	a, with := s.app(api.OIDCClientCreateRequest{Name: "asker"}), oauth2.SetAuthURLParam
	for _, address := range []string{
		a.AuthCodeURL("s", with("client_id", "unknown")), a.AuthCodeURL("s", with("redirect_uri", "")),
		a.AuthCodeURL("s", with("redirect_uri", callbackURL+"&more")), a.AuthCodeURL("s", with("redirect_uri", "https://other.example.org/"), with("response_type", "token")),
		a.AuthCodeURL("s") + "&redirect_uri=https://other.example.org/", a.AuthCodeURL(strings.Repeat("s", 3000)), a.AuthCodeURL("\xff\x00"),
	} {
		got := s.send(s.browser(), http.MethodGet, address, nil)
		h.Equal(t, "the status for "+address, got.status, http.StatusBadRequest)
		h.Equal(t, "the redirect", got.header.Get("Location"), "")
	}
	challenge := oauth2.S256ChallengeFromVerifier("a verifier")
	for _, c := range []struct {
		want    string
		options []oauth2.AuthCodeOption
	}{
		{"unsupported_response_type", []oauth2.AuthCodeOption{with("response_type", "id_token token")}},
		{"invalid_scope", []oauth2.AuthCodeOption{with("scope", "profile")}},
		{"request_not_supported", []oauth2.AuthCodeOption{with("request", "a.b.c")}},
		{"request_uri_not_supported", []oauth2.AuthCodeOption{with("request_uri", callbackURL)}},
		{"invalid_request", []oauth2.AuthCodeOption{with("code_challenge", challenge), with("code_challenge_method", "plain")}},
		{"invalid_request", []oauth2.AuthCodeOption{with("code_challenge", challenge)}},
		{"invalid_request", []oauth2.AuthCodeOption{with("code_challenge", "short"), with("code_challenge_method", "S256")}},
		{"invalid_request", []oauth2.AuthCodeOption{with("prompt", "none login")}},
		{"invalid_request", []oauth2.AuthCodeOption{with("max_age", "-1")}},
		{"invalid_request", []oauth2.AuthCodeOption{with("response_mode", "fragment")}},
		{"invalid_request", []oauth2.AuthCodeOption{with("id_token_hint", "a.b.c")}},
		{"invalid_request", []oauth2.AuthCodeOption{with("nonce", strings.Repeat("n", 600))}},
	} {
		answer := s.follow(s.browser(), a.AuthCodeURL("s", c.options...), callbackURL)
		h.Equal(t, "the answer", []string{answer.Get("error"), answer.Get("state"), answer.Get("iss")}, []string{c.want, "s", s.issuer})
	}

	rows := func() string {
		var number string
		h.Check(t, s.OpenSQL().QueryRow("SELECT (SELECT COUNT(*) FROM oidc_grants) + (SELECT COUNT(*) FROM oidc_uses)").Scan(&number))
		return number
	}
	before := rows()
	posted := s.send(s.browser(), http.MethodPost, a.Endpoint.AuthURL, queryOf(t, a.AuthCodeURL("s")))
	h.Contains(t, posted.header.Get("Location"), loginURL+"?challenge=")
	h.Contains(t, posted.header.Get("Set-Cookie"), "__Host-", "Secure", "HttpOnly")
	h.Equal(t, "the rows after a request that nobody has accepted", rows(), before)
}

func badExchanges(t *testing.T, s *site) {
	session, a := s.user(api.NewUser{Name: "exchanged"}), s.app(api.OIDCClientCreateRequest{Name: "exchanger", RedirectURIs: []string{callbackURL, goodbyeURL}})
	verifier := oauth2.GenerateVerifier()
	code, proof := a.code(session, oauth2.S256ChallengeOption(verifier)), oauth2.VerifierOption(verifier)
	exchange := func(by *app, code string, options ...oauth2.AuthCodeOption) error {
		_, err := by.Exchange(a.ctx, code, options...)
		return err
	}
	wantError(t, exchange(a, code), "invalid_grant")
	wantError(t, exchange(a, code, oauth2.VerifierOption(oauth2.GenerateVerifier())), "invalid_grant")
	wantError(t, exchange(a, code, proof, oauth2.SetAuthURLParam("redirect_uri", goodbyeURL)), "invalid_grant")
	wantError(t, exchange(a, code+"A", proof), "invalid_grant")
	wantError(t, exchange(s.app(api.OIDCClientCreateRequest{Name: "interloper"}), code, proof), "invalid_grant")
	wantError(t, exchange(a, a.code(session), proof), "invalid_grant")
	for _, secret := range []string{"", "wrong"} {
		impostor := *a
		impostor.ClientSecret = secret
		wantError(t, exchange(&impostor, code, proof), "invalid_client")
	}
	for _, grant := range []string{"password", "client_credentials", "implicit"} {
		h.Contains(t, a.post("/oidc/token", url.Values{"grant_type": {grant}, "username": {"exchanged"}, "password": {h.Password}}).body, "unsupported_grant_type")
	}
	h.Equal(t, "the status of a GET", s.send(s.web, http.MethodGet, a.Endpoint.TokenURL, nil).status, http.StatusMethodNotAllowed)
	h.Equal(t, "the status of a large form", a.post("/oidc/token", url.Values{"code": {strings.Repeat("c", 70_000)}}).status, http.StatusBadRequest)
	h.Check(t, exchange(a, code, proof))
}

func anotherBrowser(t *testing.T, s *site) {
	session, a := s.user(api.NewUser{Name: "lured"}), s.app(api.OIDCClientCreateRequest{Name: "bound"})
	own, other := s.browser(), s.browser()
	challenge := a.begin(own)
	a.begin(own)
	a.begin(other)
	h.Refused(t, s.panel, api.OIDCGetLogin, api.OIDCChallengeRequest{Challenge: "A" + challenge.Challenge}, accountserver.CodeNotFound)
	h.Refused(t, s.panel, api.OIDCGetLogout, challenge, accountserver.CodeNotFound)
	back := h.Must(t, s.panel, api.OIDCAcceptLogin, accepting(challenge, session)).RedirectTo
	h.Refused(t, s.panel, api.OIDCAcceptLogin, accepting(challenge, session), accountserver.CodeNotFound)
	for _, browser := range []*http.Client{other, s.browser()} {
		h.Contains(t, s.send(browser, http.MethodGet, back, nil).body, "another browser")
	}
	_, err := a.Exchange(a.ctx, strings.Replace(queryOf(t, back).Get("ticket"), "acot", "acoc", 1))
	wantError(t, err, "invalid_grant")
	h.Contains(t, s.follow(own, back, callbackURL).Get("code"), "acoc_")
	h.Contains(t, s.send(own, http.MethodGet, back, nil).body, "already finished")
}

func whoMaySignIn(t *testing.T, s *site) {
	h.CreateTenant(t, s.admin, "acme")
	inside, outside := s.user(api.NewUser{Name: "inside", Tenant: "acme"}), s.user(api.NewUser{Name: "outside"})
	s.group("crew", "inside")
	ofTenant := s.app(api.OIDCClientCreateRequest{Name: "of-tenant", Tenant: "acme"})
	ofGroup := s.app(api.OIDCClientCreateRequest{Name: "of-group", Groups: []string{"crew"}})
	for a, groups := range map[*app][]string{ofTenant: nil, ofGroup: {"crew"}} {
		h.IsError(t, a.try(outside), accountserver.CodeForbidden)
		_, claims := a.verify(a.signIn(inside))
		h.Equal(t, "the groups that it learns", claims.Groups, groups)
	}
	h.Must(t, s.admin, api.GroupDelete, api.GroupRequest{Group: "crew"})
	s.group("crew", "outside")
	for _, session := range []string{inside, outside} {
		h.IsError(t, ofGroup.try(session), accountserver.CodeForbidden)
	}
	h.IsError(t, ofTenant.try("acss_unknown"), accountserver.CodeLoginFailed)

	h.CreateTenant(t, s.admin, "rival")
	h.Must(t, s.admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "rival-panel"})
	h.Grant(t, s.admin, api.AccessSubject{Principal: "rival-panel"}, "rival", accountserver.PermissionAuthLogin)
	key := h.Must(t, s.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "key", Principal: "rival-panel"}).Key
	h.Refused(t, s.admin.WithHeader("Authorization", "Bearer "+key), api.OIDCAcceptLogin, accepting(ofTenant.begin(s.browser()), inside), accountserver.CodeLoginFailed)
}

func whoMayIntrospect(t *testing.T, s *site) {
	session := s.user(api.NewUser{Name: "reader", Resources: []api.NewResource{{Type: "email", Name: "reader@example.org"}}})
	token := s.app(api.OIDCClientCreateRequest{Name: "webmail"}).signIn(session)
	imap := s.app(api.OIDCClientCreateRequest{Name: "imap"})
	h.Equal(t, "another client's token", imap.introspect(token.AccessToken).Active, false)
	h.Must(t, s.admin, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "imap", Introspects: &[]string{"webmail"}})
	answer := imap.introspect(token.AccessToken)
	h.Equal(t, "the addresses", []string{answer.Email, answer.Mailbox}, []string{"reader@example.org", "reader@example.org"})
	h.Must(t, s.admin, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "imap", RequireSecondFactor: new(true)})
	h.Equal(t, "a token that is too weak for the asker", imap.introspect(token.AccessToken).Active, false)
	imap.ClientSecret = "wrong"
	h.Equal(t, "the status with a wrong secret", imap.post("/oidc/introspect", url.Values{"token": {token.AccessToken}}).status, http.StatusUnauthorized)
}

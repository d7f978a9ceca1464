package oidc_test

import (
	"testing"

	"golang.org/x/oauth2"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestImpostors(t *testing.T) {
	t.Parallel()
	startSite(t, h.SQLite).run(map[string]func(*testing.T, *site){
		"another user's mailbox as a contact address": foreignContact, "clients that share tokens": sharedTokens,
		"revoking to get round rank": revokedUsersCount, "posing as a native application": nativeApplications,
	})
}

func foreignContact(t *testing.T, s *site) {
	h.CreateTenant(t, s.admin, "rival")
	a := s.app(api.OIDCClientCreateRequest{Name: "webmail"})
	session := s.user(api.NewUser{Name: "ida", Tenant: "rival", Email: "tomas@example.org", EmailVerified: true})
	early := a.signIn(session)
	h.Equal(t, "an address that is not hosted", a.introspect(early.AccessToken).Email, "tomas@example.org")
	h.CreateUser(t, s.admin, api.NewUser{Name: "tomas", Resources: []api.NewResource{{Type: "email", Name: "tomas@example.org"}}})
	h.Equal(t, "once it is another's mailbox", a.introspect(early.AccessToken).Email, "")
	_, claims := a.verify(a.signIn(session))
	h.Equal(t, "email_verified", claims.EmailVerified, new(false))
}

func sharedTokens(t *testing.T, s *site) {
	local := s.Principal("acme", accountserver.PermissionAdmin)
	for _, name := range []string{"mail", "own"} {
		s.app(api.OIDCClientCreateRequest{Name: name, Tenant: "acme"})
	}
	h.Must(t, s.admin, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "dovecot", Tenant: "acme", Introspects: []string{"mail"}})
	h.Refused(t, local, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "dovecot", Introspects: &[]string{"mail", "own"}}, accountserver.CodeForbidden)
	h.Refused(t, local, api.OIDCClientResetSecret, api.OIDCClientRequest{Name: "mail"}, accountserver.CodeForbidden)
	h.Must(t, local, api.OIDCClientResetSecret, api.OIDCClientRequest{Name: "own"})
}

func revokedUsersCount(t *testing.T, s *site) {
	local := s.Principal("campus", accountserver.PermissionAdmin)
	a, session := s.app(api.OIDCClientCreateRequest{Name: "wiki", Tenant: "campus"}), s.user(api.NewUser{Name: "mira", Tenant: "campus"})
	listed := func() int {
		return len(h.Must(t, s.admin, api.OIDCApplicationList, api.OIDCApplicationListRequest{Username: "mira"}).Applications)
	}
	a.signIn(session)
	h.Grant(t, s.admin, api.AccessSubject{Username: "mira"}, "", accountserver.PermissionUserRead)
	h.Must(t, s.admin, api.OIDCApplicationRevoke, api.OIDCApplicationRevokeRequest{Username: "mira", Name: "wiki"})
	h.Equal(t, "applications after revoking", listed(), 0)
	h.Refused(t, local, api.OIDCClientResetSecret, api.OIDCClientRequest{Name: "wiki"}, accountserver.CodeForbidden)
	a.signIn(session)
	h.Equal(t, "applications after a new sign-in", listed(), 1)
}

func nativeApplications(t *testing.T, s *site) {
	a := s.app(api.OIDCClientCreateRequest{Name: "desktop", Public: true, RedirectURIs: []string{"http://127.0.0.1/done"}})
	verifier := oauth2.GenerateVerifier()
	pkce := oauth2.S256ChallengeOption(verifier)
	h.Equal(t, "the prompt", h.Must(t, s.panel, api.OIDCGetLogin, a.begin(s.browser(), pkce)).Prompt, []string{"consent"})
	h.Equal(t, "a silent try", a.follow(s.browser(), a.AuthCodeURL("s", pkce, oauth2.SetAuthURLParam("prompt", "none")), a.RedirectURL).Get("error"), "consent_required")

	code := a.code(s.user(api.NewUser{Name: "noor"}), pkce)
	token, err := a.Exchange(a.ctx, code, oauth2.VerifierOption(verifier))
	h.Check(t, err)
	for _, try := range []struct {
		verifier string
		after    int
	}{{oauth2.GenerateVerifier(), 200}, {verifier, 401}} {
		_, err = a.Exchange(a.ctx, code, oauth2.VerifierOption(try.verifier))
		wantError(t, err, "invalid_grant")
		h.Equal(t, "userinfo after the code was used again", a.userinfo(token.AccessToken).status, try.after)
	}
}

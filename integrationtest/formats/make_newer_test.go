//go:build fixture

package formats_test

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func (s *site) addMailSettings(t *testing.T) {
	admin := s.Admin()
	h.Must(t, admin, api.MailDomainCreate, api.MailDomainSetRequest{
		Name: "acme.example", Tenant: new("acme"), Description: new("Für alle"), Open: new(true), CatchAll: []string{"desk@example.net"},
		MaxMailboxes: new(int64(10)), MaxAliases: new(int64(20)), DefaultQuota: new(int64(1 << 30)), MaxQuota: new(int64(5 << 30)),
	})
	h.Must(t, admin, api.MailDomainCreate, api.MailDomainSetRequest{Name: "acme-mail.example", Tenant: new("acme"), AliasOf: new("acme.example")})
	h.Must(t, admin, api.MailDomainCreate, api.MailDomainSetRequest{Name: "paused.example", Disabled: new(true)})
	h.Must(t, admin, api.ResourceCreate, api.ResourceCreateRequest{Username: "ivo", Resources: []api.NewResource{
		{Type: accountserver.ResourceEmail, Name: "inbox@example.org", ResourceChanges: api.ResourceChanges{Email: &api.MailboxChanges{SendDisabled: new(true)}}},
		{Type: accountserver.ResourceEmail, Name: "noreply@example.org", ResourceChanges: api.ResourceChanges{Email: &api.MailboxChanges{ReceiveDisabled: new(true)}}},
	}})
}

func (s *site) addNewerCredentials(t *testing.T) {
	admin := s.Admin()
	if s.MailKey = s.mailKey(t); s.MailKey == "" {
		t.Fatal("mira has no key for the mail server")
	}
	proof := api.Proof{Username: "mira", CurPassword: s.Password, SecondFactor: api.SecondFactor{OTP: s.nextOTP(t, s.TOTPSecret)}}
	s.SSHFingerprint = h.Must(t, admin, api.UserAddSSHKey, api.UserAddSSHKeyRequest{Proof: proof, PublicKey: newSSHKey(t)}).SSHKey.Fingerprint
	h.Must(t, admin, api.RepoCreate, api.RepoCreateRequest{Project: "wiki", Name: "pages", Description: "Its text"})

	s.TemporaryPassword = "silver meadow 93"
	h.CreateUser(t, admin, api.NewUser{Name: "theo"})
	h.Must(t, admin, api.UserSetPassword, api.UserSetPasswordRequest{Username: "theo", Password: s.TemporaryPassword, MustChange: true})

	ines := h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "ines", Email: "ines@example.net"}}).User
	h.Must(t, admin, api.UserInvite, api.UserRequest{Username: ines.Name})
	s.InvitationToken = s.mailedToken(t, ines.Email)

	pushed := admin.WithHeader("Content-Type", "application/scim+json").Send(http.MethodPost, "/scim/v2/Users",
		`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "userName": "sam", "externalId": "dir-7", "title": "Tenor"}`)
	h.Equal(t, "the status of a push by SCIM", pushed.Status, http.StatusCreated)
}

// addApplication plays the browser, the panel and the application.
func (s *site) addApplication(t *testing.T) {
	const callback = "https://wiki.example.org/callback"
	admin := s.Admin()
	h.Must(t, admin, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "app", Public: true, Disabled: true, RedirectURIs: []string{callback}})
	client := h.Must(t, admin, api.OIDCClientCreate, api.OIDCClientCreateRequest{
		Name: "wiki", Tenant: "acme", Description: "What we know", RedirectURIs: []string{callback}, PostLogoutRedirectURIs: []string{"https://wiki.example.org/"},
		Groups: []string{"staff"}, RequireSecondFactor: true,
	})
	s.Application = application{ClientID: client.ClientID, ClientSecret: client.ClientSecret}

	browser := s.Bearer("").Client
	var err error
	browser.Jar, err = cookiejar.New(nil)
	h.Check(t, err)
	browser.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	visit := func(address, parameter string) string {
		response, err := browser.Get(s.URL + strings.TrimPrefix(address, issuer))
		h.Check(t, err)
		defer response.Body.Close()
		target, err := response.Location()
		h.Check(t, err)
		h.Contains(t, target.RawQuery, parameter+"=")
		return target.Query().Get(parameter)
	}
	query := url.Values{"client_id": {client.ClientID}, "redirect_uri": {callback}, "response_type": {"code"}, "scope": {"openid profile email offline_access"}}
	challenge := api.OIDCChallengeRequest{Challenge: visit(issuer+"/oidc/authorize?"+query.Encode(), "challenge")}
	back := h.Must(t, admin, api.OIDCAcceptLogin, api.OIDCAcceptLoginRequest{OIDCChallengeRequest: challenge, Token: s.Session}).RedirectTo
	s.Application = s.askForTokens(t, url.Values{"grant_type": {"authorization_code"}, "code": {visit(back, "code")}, "redirect_uri": {callback}})
}

// addHosting leaves the database blog with its server's hash of the password, and shop
// with the password itself, which waits for a server that has gone down.
func (s *site) addHosting(t *testing.T) {
	s.useDatabaseServer(t, servers.StartMariaDB(t))
	admin := s.Admin()
	s.ResourcePassword = resourcePassword
	for _, resource := range h.GetUser(t, admin, "mira").Resources {
		if resource.Type.TakesPassword() {
			h.Must(t, admin, api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: resource.ID, Password: s.ResourcePassword})
		}
	}
	s.awaitJobs(t, func(job api.Job) bool { return job.Kind != "database" })
	h.AwaitCount(t, s.OpenSQL(), "hosted_databases WHERE server_hash <> ''", 1)

	s.reconfigure(t, databasesAt(s.down))
	admin, s.FormerName = s.Admin(), "zelda"
	h.CreateUser(t, admin, api.NewUser{Name: s.FormerName, Resources: []api.NewResource{mailbox("zelda@example.org", accountserver.ResourceActive)}})
	h.Must(t, admin, api.UserRename, api.UserRenameRequest{Username: s.FormerName, NewName: "zoe"})
	h.Must(t, admin, api.ProjectCreate, api.ProjectCreateRequest{Slug: "visited"})
	s.useNewerFeatures(t, "zoe")
	s.DeleteAt = s.deleteAt(t)
	// The administrator's file is the one that a recorded reply can show.
	h.Must(t, admin, api.ManagedUpdate, api.ManagedUpdateRequest{Set: []api.ManagedObject{{File: "site", Object: "group board", Made: true}}})
}

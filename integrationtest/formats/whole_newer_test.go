package formats_test

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// The checks here go by the manifest, since the oldest fixture lacks what they use.

// issuer is the provider's address in a fixture's configuration. Nothing connects to it.
const issuer = "https://id.example.org"

// newerCredentialsWork tries those that are part of an account.
func (s *site) newerCredentialsWork(t *testing.T) {
	admin := s.Admin()
	if s.MailKey != "" {
		h.Equal(t, "the mail server's key", s.mailKey(t), s.MailKey)
	}
	if s.SSHFingerprint != "" {
		line := h.Must(t, admin, api.RepoFindSSHKey, api.RepoFindSSHKeyRequest{Fingerprint: s.SSHFingerprint}).PublicKey
		h.Contains(t, line, "ssh-ed25519 ")
	}
	if s.ResourcePassword != "" {
		for kind, name := range map[accountserver.ResourceType]string{accountserver.ResourceDAV: "blogfiles", accountserver.ResourceDatabase: "blog"} {
			h.Must(t, admin, api.AuthCheckResource, api.AuthCheckResourceRequest{Type: kind, Name: name, Password: s.ResourcePassword})
		}
	}
	if s.TemporaryPassword != "" {
		login := h.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "theo"}, Password: s.TemporaryPassword})
		h.Equal(t, "whether a temporary password is good only for choosing another", login.Session.EnrolmentOnly, true)
	}
}

func (s *site) mailKey(t *testing.T) string {
	check := api.AuthCheckRequest{Addr: "mira@example.org", Password: s.ServicePassword, Service: "imap", WithEncryptionKey: true}
	return h.Must(t, s.Admin(), api.AuthCheck, check).MailKey
}

func (s *site) invitationIsAccepted(t *testing.T) {
	if s.InvitationToken == "" {
		return
	}
	accepted := h.Must(t, s.Admin(), api.AuthAcceptInvitation, api.AuthAcceptInvitationRequest{Token: s.InvitationToken, Password: newPassword})
	h.Equal(t, "the invited user", accepted.User.Name, "ines")
}

func (s *site) deletionIsDue(t *testing.T) {
	if s.DeleteAt.IsZero() {
		return
	}
	h.Equal(t, "the date of the deletion", s.deleteAt(t), s.DeleteAt)
}

func (s *site) deleteAt(t *testing.T) time.Time {
	return h.Must(t, s.User("zoe"), api.UserGetDeletion, api.UserRequest{Username: "zoe"}).DeleteAt
}

// applicationWorks uses the client's secret, each token, and both halves of the signing key.
func (s *site) applicationWorks(t *testing.T) {
	stored := s.Application
	if stored.ClientID == "" {
		return
	}
	info := s.Bearer(stored.AccessToken).Get("/oidc/userinfo")
	h.Check(t, info.Err)
	h.Contains(t, string(info.Body), "mira@example.net")

	renewed := s.askForTokens(t, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {stored.RefreshToken}})
	keys := oidc.NewRemoteKeySet(oidc.ClientContext(t.Context(), s.Bearer("").Client), s.URL+"/oidc/keys")
	verifier := oidc.NewVerifier(issuer, keys, &oidc.Config{ClientID: stored.ClientID, Now: s.Now})
	for _, token := range []string{stored.IDToken, renewed.IDToken} {
		verified, err := verifier.Verify(t.Context(), token)
		h.Check(t, err)
		h.Equal(t, "the ID token's subject", verified.Subject, h.GetUser(t, s.Admin(), "mira").ID)
	}
}

// askForTokens calls the token endpoint, and returns the application with what it then holds.
func (s *site) askForTokens(t *testing.T, form url.Values) application {
	form.Set("client_id", s.Application.ClientID)
	form.Set("client_secret", s.Application.ClientSecret)
	response, err := s.Bearer("").Client.Post(s.URL+"/oidc/token", "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
	h.Check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("the token endpoint: %s %s, %v", response.Status, body, err)
	}
	held := decode[application](t, body)
	held.ClientID, held.ClientSecret = s.Application.ClientID, s.Application.ClientSecret
	return held
}

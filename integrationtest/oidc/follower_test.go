package oidc_test

import (
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// startPair returns a site whose every request goes to a follower, and that follower's leader.
// The issuer has a path, as it may behind a proxy.
func startPair(t *testing.T, sameDatabase bool) (*site, *h.Server) {
	leader, follower, ca, dir := h.Prepare(t, h.Options{}), h.Prepare(t, h.Options{}), servers.NewCA(t), t.TempDir()
	certificate, issuer := ca.Issue(t, "node"), follower.URL+"/sso"
	configure := func(node *h.Server, database, replication string) {
		node.Configure(providerConfig(issuer, "") + fmt.Sprintf(`
sql: {dsn: %q}
secret_key_file: %q
http_server: {tls: {cert: %q, key: %q}}
replication: {%s, tls: {ca: %q}}
`, filepath.Join(dir, database), filepath.Join(dir, "secret.key"), certificate.CertFile, certificate.KeyFile, replication, ca.File))
		node.Restart()
	}
	configure(leader, "true.db", fmt.Sprintf("peers: [%q]", follower.URL))
	configure(follower, fmt.Sprint(sameDatabase, ".db"), fmt.Sprintf("leader_url: %q", leader.URL))
	admin := follower.Bearer(leader.AdminKey(), ca.File)
	h.Eventually(t, func() error {
		if !strings.Contains(string(admin.Get("/metrics").Body), "accountserver_leader_reachable 1") {
			return fmt.Errorf("the follower has not reached its leader")
		}
		return nil
	})
	return &site{Server: leader, t: t, issuer: issuer, admin: admin, panel: admin, web: follower.Bearer("", ca.File).Client}, leader
}

func TestThroughAFollower(t *testing.T) {
	t.Parallel()
	s, leader := startPair(t, true)
	s.run(scenarios())
	h.Contains(t, s.send(s.web, http.MethodGet, leader.URL+"/.well-known/oauth-authorization-server/sso", nil).body, `"issuer":"`+s.issuer+`"`)

	a := s.app(api.OIDCClientCreateRequest{Name: "on-both"})
	session := s.user(api.NewUser{Name: "roamer"})
	code := a.code(session)
	token, err := a.Exchange(a.ctx, code)
	h.Check(t, err)
	a.wantWorking(token)
	atLeader := *a
	atLeader.Endpoint.TokenURL = leader.URL + "/sso/oidc/token"
	_, err = atLeader.Exchange(a.ctx, code)
	wantError(t, err, "invalid_grant")
	h.Eventually(t, func() error {
		if a.introspect(token.AccessToken).Active {
			return fmt.Errorf("the follower takes a token whose code was used again at the leader")
		}
		return nil
	})

	token = a.signIn(session)
	leader.Stop()
	a.wantWorking(token)
	_, err = a.refresh(token)
	wantError(t, err, "temporarily_unavailable")
}

func TestAFollowerThatLacksTheTokensSaysNeitherYesNorNo(t *testing.T) {
	t.Parallel()
	s, leader := startPair(t, false)
	a := s.app(api.OIDCClientCreateRequest{Name: "wiki"})
	token := a.signIn(s.user(api.NewUser{Name: "mira"}))
	a.verify(token)
	a.wantWorking(token)
	leader.Stop()
	form := url.Values{"token": {token.AccessToken}}
	for _, got := range []reply{s.userinfo(token.AccessToken), a.post("/oidc/introspect", form), a.post("/oidc/revoke", form)} {
		h.Equal(t, "the status of "+got.body, got.status, http.StatusServiceUnavailable)
	}
}

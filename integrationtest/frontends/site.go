// Package frontends asks every front end about one user, and says what each way
// to end a user's access must do to the answers.
package frontends

import (
	"fmt"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const (
	baseDN = "dc=example,dc=org"
	// group is the one through which people may use the application and the repository.
	group       = "visitors"
	project     = "visited"
	repo        = "notes"
	principal   = "front-ends"
	callbackURL = "https://app.example.org/callback"
)

// Site is a server with every front end, as the programs around it see it.
type Site struct {
	*h.Server
	// Config is the YAML that turns the front ends on, with caches that outlast any test.
	Config string

	leader                  *h.Server
	ldapAddr, socketmapAddr string
	admin, service          *h.Caller
	serviceKey              string
	clientID, clientSecret  string
}

// New chooses the addresses for a prepared server. Start that with Config, and call Furnish.
func New(t testing.TB, server *h.Server) *Site {
	s := &Site{Server: server, leader: server, ldapAddr: freeAddr(t), socketmapAddr: freeAddr(t)}
	s.Config = s.config(s.ldapAddr, s.socketmapAddr)
	return s
}

// Follow has the administrator call another server, while the probes still ask this one.
// It returns what Config is for that server.
func (s *Site) Follow(t testing.TB, leader *h.Server) (config string) {
	s.leader = leader
	return s.config(freeAddr(t), freeAddr(t))
}

func freeAddr(t testing.TB) string { return fmt.Sprint("127.0.0.1:", servers.FreePort(t)) }

func (s *Site) config(ldapAddr, socketmapAddr string) string {
	return fmt.Sprintf(`
cache: {enabled: true, max_age: 1h, passwords: 1h}
throttle: {shared_networks: [127.0.0.1]}
ldap_server: {addr: %q, base_dn: %q}
socketmap: {addr: %q}
oidc_provider: {issuer: %q, login_url: "https://panel.example.org/login"}
`, ldapAddr, baseDN, socketmapAddr, s.URL)
}

// Start is harness.Start with every front end.
func Start(t testing.TB, options h.Options) *Site {
	s := New(t, h.Prepare(t, options))
	s.Configure(s.Config + options.Config)
	if options.Binary {
		s.StartBinary()
	} else {
		s.Restart()
	}
	s.Furnish(t)
	return s
}

// Furnish makes a group with a repository and an application, and the key of the programs that ask.
func (s *Site) Furnish(t testing.TB) {
	s.admin = s.leader.Admin()
	mustRepeat(t, s, api.GroupCreate, api.GroupCreateRequest{Name: group})
	mustRepeat(t, s, api.ProjectCreate, api.ProjectCreateRequest{Slug: project})
	mustRepeat(t, s, api.ProjectSetRole, api.ProjectSetRoleRequest{Project: project, AccessSubject: api.AccessSubject{Group: group}, Role: "viewer"})
	mustRepeat(t, s, api.RepoCreate, api.RepoCreateRequest{Project: project, Name: repo})
	mustRepeat(t, s, api.PrincipalCreate, api.PrincipalCreateRequest{Name: principal})
	for _, permission := range []accountserver.Permission{
		accountserver.PermissionAuthCheck, accountserver.PermissionAuthLogin, accountserver.PermissionMailLookup,
		accountserver.PermissionUserRead, accountserver.PermissionAccessRead,
	} {
		mustRepeat(t, s, api.PermissionGrant, api.PermissionRequest{Permission: permission, AccessSubject: api.AccessSubject{Principal: principal}})
	}
	s.serviceKey = mustRepeat(t, s, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "all", Principal: principal}).Key
	s.service = s.bearer(s.serviceKey)
	client := mustRepeat(t, s, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "wiki", RedirectURIs: []string{callbackURL}, Groups: []string{group}})
	s.clientID, s.clientSecret = client.ClientID, client.ClientSecret
}

// bearer shares the administrator's connections.
func (s *Site) bearer(token string) *h.Caller {
	c := s.admin.WithHeader("Authorization", "Bearer "+token)
	c.URL = s.URL
	return c
}

// CloseIdleConnections closes those to the HTTPS listener.
func (s *Site) CloseIdleConnections() { s.admin.Client.CloseIdleConnections() }

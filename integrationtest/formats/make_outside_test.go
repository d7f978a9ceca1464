//go:build fixture

package formats_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// startWithDNS starts the server with a real PowerDNS and a real ACME CA.
func (s *site) startWithDNS(t *testing.T) *servers.Pebble {
	pdns := servers.StartPowerDNS(t)
	pdns.CreateZone(t, zone)
	pebble := servers.StartPebble(t, pdns.DNSAddr)
	s.reconfigure(t, fmt.Sprintf(`
dns: {zone: %s, powerdns: {url: %q, api_key: %q}}
acme: {directory_url: %q, email: ops@example.org, ca: %q, resolvers: [%q], zone_orders_per_week: 50}
`, zone, pdns.APIURL, pdns.APIKey, pebble.DirectoryURL, pebble.CAFile, pdns.DNSAddr))
	return pebble
}

// addACME leaves no order that goes on by itself: a server that opened the fixture
// would call the stored address of a CA that is gone.
func (s *site) addACME(t *testing.T, pebble *servers.Pebble) {
	admin := s.Admin()
	await := func(id string, done func(api.Cert) bool) {
		h.Eventually(t, func() error {
			if cert := h.Must(t, admin, api.CertGet, api.CertRequest{CertificateID: id}).Certificate; !done(cert) {
				return fmt.Errorf("the certificate is %+v", cert)
			}
			return nil
		})
	}
	s.ACMECertificate = h.Must(t, admin, api.CertOrder, api.CertOrderRequest{Username: "mira"}).Certificate.ID
	h.Must(t, admin, api.ACMEProfileCreate, api.ACMEProfileCreateRequest{
		Name: "hand", DirectoryURL: pebble.DirectoryURL, Solver: api.SolverManual,
		ACMEProfileSettings: api.ACMEProfileSettings{Email: new("shop@example.org"), CAPEM: new(readFile(t, pebble.CAFile))},
	})
	h.Must(t, admin, api.ACMEProfileCreate, api.ACMEProfileCreateRequest{
		Name: "far", DirectoryURL: pebble.DirectoryURL, Solver: api.SolverACMEDNS, ACMEProfileSettings: api.ACMEProfileSettings{
			EAB:      &api.ACMEBinding{KeyID: "kid-1", HMACKey: strings.Repeat("A", 43)},
			ACMEDNS:  &api.ACMEDNSLogin{URL: pebble.URL, Username: "far", Password: "dns password", Subdomain: "d420c923"},
			Disabled: new(true),
		},
	})
	paused := h.Must(t, admin, api.ACMEOrder, api.ACMEOrderRequest{Profile: "hand", Names: []string{"shop." + zone}}).Certificate.ID
	await(s.ACMECertificate, func(c api.Cert) bool { return c.Status == api.CertIssued })
	await(paused, func(c api.Cert) bool { return c.AwaitingRecords })
	s.awaitJobs(t, func(job api.Job) bool { return job.Kind == "mail" })
}

func (s *site) addIdentities(t *testing.T) {
	h.Must(t, s.Admin(), api.IdentityLink, api.IdentityLinkRequest{Username: "mira", Provider: "office", Subject: "staff-7"})

	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	h.Check(t, err)
	provider := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: key.Public(), KeyID: "1", Algorithm: oidc.ES256}}}
	web := httptest.NewServer(provider)
	t.Cleanup(web.Close)
	provider.SetIssuer(web.URL)
	s.ProviderIssuer = web.URL
	s.reconfigure(t, fmt.Sprintf("identity_providers: [{name: corp, oidc: {issuer: %q, client_id: panel}}]", web.URL))
	nonce := rand.Text()
	claims := fmt.Sprintf(`{"iss": %q, "aud": "panel", "sub": "sub-1", "nonce": %q, "exp": %d, "preferred_username": "fede"}`,
		web.URL, nonce, s.Now().Add(30*time.Minute).Unix())
	h.Must(t, s.Admin(), api.AuthOIDCLogin, api.AuthOIDCLoginRequest{
		FederatedLogin: api.FederatedLogin{Provider: "corp"}, Nonce: nonce, IDToken: oidctest.SignIDToken(key, "1", oidc.ES256, claims),
	})
}

// leaveJobs leaves a webhook and a mail with a link in the outbox.
func (s *site) leaveJobs(t *testing.T) {
	admin := s.Admin()
	s.awaitJobs(t, func(job api.Job) bool { return job.Kind != "webhook" })
	s.webhook.Store(nil)
	s.webhookDown.Store(true)
	s.smtp.Refuse(noorAddress, 451)
	h.Must(t, admin, api.UserDisable, api.UserRequest{Username: "dana"})
	h.Must(t, admin, api.AuthRequestMagicLink, api.MailLinkRequest{Email: noorAddress, Tenant: "acme"})
	h.Eventually(t, func() error {
		if s.webhook.Load() == nil {
			return errors.New("no webhook was tried")
		}
		return nil
	})
	s.Webhook = json.RawMessage(*s.webhook.Load())
}

// awaitExpiry waits for the run that follows a start.
func (s *site) awaitExpiry(t *testing.T) {
	admin := s.Admin()
	h.Eventually(t, func() error {
		if len(h.Must(t, admin, api.EventsList, api.EventsListRequest{Types: []string{"user.expire"}}).Events) == 0 {
			return errors.New("nobody has expired")
		}
		return nil
	})
}

package federation_test

import (
	"crypto/x509"
	"encoding/pem"
	"encoding/xml"
	"fmt"
	"slices"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	loginFailed = accountserver.CodeLoginFailed
	conflict    = accountserver.CodeConflict
	notFound    = accountserver.CodeNotFound
	forbidden   = accountserver.CodeForbidden
	invalid     = accountserver.CodeInvalid
	unavailable = accountserver.CodeUnavailable
)

// world is a server, its providers, and a panel of the tenant "acme".
type world struct {
	*h.Server
	panel              *h.Caller
	oidcSite, samlSite *site
	key                signingKey
}

const providers = `
identity_providers:
  - {name: corp, tenant: acme, oidc: {issuer: %[1]q, client_id: panel}, claims: {attributes: {staff: employee}}}
  - {name: strong, tenant: acme, supplies_second_factor: true, linked_only: true, oidc: {issuer: %[1]q, client_id: panel}}
  - {name: rival, tenant: rival, keep_domain: true, trust_email: true, oidc: {issuer: %[1]q, client_id: rival}}
  - name: college
    tenant: acme
    lifetime: 8760h
    saml: {issuer: %[2]q, metadata_url: %[2]q, entity_id: "urn:panel", acs_url: "https://panel.example/acs"}
  - name: sealed
    tenant: acme
    claims: {subject: NameID, username: sAMAccountName}
    saml: {issuer: %[2]q, metadata_file: idp.xml, entity_id: "urn:sealed", acs_url: "https://panel.example/acs", cert: sp.pem, key: sp.key}
`

func start(t *testing.T, options h.Options) *world {
	w := &world{oidcSite: startSite(t), samlSite: startSite(t), key: newSigningKey(t)}
	metadata, err := xml.Marshal(w.samlProvider(t).Metadata())
	h.Check(t, err)
	options.Config = fmt.Sprintf(providers+options.Config, w.oidcSite.URL, w.samlSite.URL+"/metadata")
	options.Files = map[string]string{
		"idp.xml": string(metadata),
		"sp.pem":  string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: otherPair().cert.Raw})),
		"sp.key":  string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(otherPair().key)})),
	}
	w.Server = h.Start(t, options)
	w.panel = w.Principal("acme", accountserver.PermissionAuthLogin)
	return w
}

func TestFederation(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		w := start(t, h.Options{Store: store})
		t.Run("providers that are down", w.down)
		t.Run("OIDC", w.oidcSignIn)
		t.Run("faulty tokens", w.faultyTokens)
		t.Run("SAML", w.samlSignIn)
		t.Run("faulty responses", w.faultyResponses)
		t.Run("second factor", w.secondFactor)
		t.Run("linking", w.linking)
		t.Run("linking past a user", w.linkingPastAUser)
		t.Run("tenants", w.tenants)
		t.Run("key rotation", w.keyRotation)
		w.Advance(2 * time.Hour)
		db := w.OpenSQL()
		h.Eventually(t, func() error {
			var left int
			if err := db.QueryRow("SELECT COUNT(*) FROM spent_assertions").Scan(&left); err != nil || left == 0 {
				return err
			}
			return fmt.Errorf("%d expired assertions are still kept", left)
		})
	})
}

// wantLogins wants the user's history to be sign-ins by these methods, in any order.
func wantLogins(t *testing.T, s *h.Server, name string, methods ...string) {
	t.Helper()
	var got []string
	for _, entry := range h.Must(t, s.Admin(), api.GetUserLogs, api.GetUserLogsRequest{Username: name}).Results {
		h.Equal(t, "type and time", entry.Type == api.LogTypeLogin && entry.Timestamp.Equal(entry.Timestamp.Truncate(time.Hour)), true)
		got = append(got, entry.LoginMethod)
	}
	h.Equal(t, "methods in the history", slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(methods)))
}

func (w *world) identities(t *testing.T, name string) []api.Identity {
	return h.Must(t, w.Admin(), api.IdentityList, api.UserRequest{Username: name}).Identities
}

package federation_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/xml"
	"maps"
	"math/big"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// site is a provider's web server, which is down until it has a handler.
type site struct {
	*httptest.Server
	handler atomic.Pointer[http.HandlerFunc]
}

func startSite(t *testing.T) *site {
	s := &site{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if handler := s.handler.Load(); handler != nil {
			(*handler)(w, r)
		} else {
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	t.Cleanup(s.Close)
	return s
}

type signingKey struct {
	id  string
	key *ecdsa.PrivateKey
}

func newSigningKey(t *testing.T) signingKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	h.Check(t, err)
	return signingKey{rand.Text(), key}
}

// rotate makes the OIDC provider publish a new key, and no other.
func (w *world) rotate(t *testing.T) {
	w.key = newSigningKey(t)
	server := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: w.key.key.Public(), KeyID: w.key.id, Algorithm: oidc.ES256}}}
	server.SetIssuer(w.oidcSite.URL)
	w.oidcSite.handler.Store(new(http.HandlerFunc(server.ServeHTTP)))
}

type claims map[string]any

// token is a sign-in at the provider "corp", as NAME@corp.example.
func (w *world) token(t *testing.T, name string, changes claims) api.AuthOIDCLoginRequest {
	nonce := rand.Text()
	all := claims{
		"iss": w.oidcSite.URL, "aud": "panel", "sub": "sub-" + name, "nonce": nonce, "exp": w.Now().Add(30 * time.Minute).Unix(),
		"preferred_username": name + "@corp.example", "email": name + "@corp.example",
	}
	maps.Copy(all, changes)
	text, err := json.Marshal(all)
	h.Check(t, err)
	return api.AuthOIDCLoginRequest{
		FederatedLogin: api.FederatedLogin{Provider: "corp"}, Nonce: nonce,
		IDToken: oidctest.SignIDToken(w.key.key, w.key.id, oidc.ES256, string(text)),
	}
}

type keyPair struct {
	key  *rsa.PrivateKey
	cert *x509.Certificate
}

func newKeyPair() keyPair {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err)
	}
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		panic(err)
	}
	cert, err := x509.ParseCertificate(der)
	if err != nil {
		panic(err)
	}
	return keyPair{key, cert}
}

// RSA keys are slow to make, so all stores share two.
var providerPair, otherPair = sync.OnceValue(newKeyPair), sync.OnceValue(newKeyPair)

func (w *world) samlProvider(t *testing.T) *saml.IdentityProvider {
	base, err := url.Parse(w.samlSite.URL + "/")
	h.Check(t, err)
	return &saml.IdentityProvider{
		Key: providerPair().key, Certificate: providerPair().cert, SignatureMethod: dsig.RSASHA256SignatureMethod,
		MetadataURL: *base.JoinPath("metadata"), SSOURL: *base.JoinPath("sso"),
	}
}

type registered struct{ saml.EntityDescriptor }

func (r *registered) GetServiceProvider(*http.Request, string) (*saml.EntityDescriptor, error) {
	return &r.EntityDescriptor, nil
}

const (
	microsoft = "http://schemas.microsoft.com/identity/claims/"
	soap      = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"
)

// response takes a browser to a SAML provider that answers as Azure AD does.
// change, unless nil, sees the assertion before it is signed.
func (w *world) response(t *testing.T, provider, name string, change func(*saml.IdpAuthnRequest)) api.AuthSAMLLoginRequest {
	var service registered
	metadata := h.Must(t, w.panel, api.AuthGetSAMLMetadata, api.AuthGetSAMLMetadataRequest{Provider: provider}).Metadata
	h.Check(t, xml.Unmarshal([]byte(metadata), &service.EntityDescriptor))
	idp := w.samlProvider(t)
	idp.ServiceProviderProvider, idp.Clock = &service, dsig.NewFakeClockAt(w.Now().UTC())

	begun := h.Must(t, w.panel, api.AuthBeginSAMLLogin, api.AuthBeginSAMLLoginRequest{Provider: provider, RelayState: "/home?a=1&b"})
	request, err := saml.NewIdpAuthnRequest(idp, httptest.NewRequest(http.MethodGet, begun.RedirectURL, nil))
	h.Check(t, err)
	h.Check(t, request.Validate())
	h.Equal(t, "relay state", request.RelayState, "/home?a=1&b")
	session := &saml.Session{CreateTime: w.Now(), NameID: name + "@college.example", NameIDFormat: string(saml.EmailAddressNameIDFormat)}
	for claim, value := range map[string]string{
		microsoft + "objectidentifier": "oid-" + name, microsoft + "displayname": "Full Name",
		soap + "emailaddress": name + "@college.example", soap + "givenname": "Full", soap + "surname": "Name", "sAMAccountName": "s-" + name,
	} {
		session.CustomAttributes = append(session.CustomAttributes, saml.Attribute{Name: claim, Values: []saml.AttributeValue{{Type: "xs:string", Value: value}}})
	}
	h.Check(t, saml.DefaultAssertionMaker{}.MakeAssertion(request, session))
	if change != nil {
		change(request)
	}
	form, err := request.PostBinding()
	h.Check(t, err)
	return api.AuthSAMLLoginRequest{FederatedLogin: api.FederatedLogin{Provider: provider}, SAMLResponse: form.SAMLResponse, RequestID: begun.RequestID}
}

package pki_test

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/internal/keypair"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	conflict        = accountserver.CodeConflict
	forbidden       = accountserver.CodeForbidden
	invalid         = accountserver.CodeInvalid
	unauthenticated = accountserver.CodeUnauthenticated
)

type permissions = []accountserver.Permission

func createCA(t *testing.T, c *h.Caller, name, parent string) api.PKICA {
	t.Helper()
	return h.Must(t, c, api.PKICACreate, api.PKICACreateRequest{Name: name, Parent: parent}).CA
}

func trust(t *testing.T, c *h.Caller, name string) {
	t.Helper()
	h.Must(t, c, api.PKICAUpdate, api.PKICAUpdateRequest{CA: name, Trusted: new(true)})
}

func issue(t *testing.T, c *h.Caller, ca, name string) api.PKICertificateReply {
	t.Helper()
	return h.Must(t, c, api.PKICertificateIssue, api.PKICertificateIssueRequest{CA: ca, CommonName: name})
}

func createProfile(t *testing.T, c *h.Caller, name, ca string, terms api.PKITerms, usernames ...string) {
	t.Helper()
	h.Must(t, c, api.PKIProfileCreate, api.PKIProfileCreateRequest{Name: name, CA: ca, PKITerms: terms, PKITargets: api.PKITargets{Usernames: usernames}})
}

func request(t *testing.T, c *h.Caller, profile string) api.PKICertificateReply {
	t.Helper()
	return h.Must(t, c, api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: profile})
}

func revoke(t *testing.T, c *h.Caller, id string, reason api.PKIReason) {
	t.Helper()
	h.Must(t, c, api.PKICertificateRevoke, api.PKICertificateRevokeRequest{CertificateID: id, Reason: reason})
}

func search(t *testing.T, c *h.Caller, asked api.PKICertificateSearchRequest) (ids []string) {
	t.Helper()
	for _, found := range h.Must(t, c, api.PKICertificateSearch, asked).Certificates {
		ids = append(ids, found.ID)
	}
	return ids
}

func parse(t *testing.T, text string) *x509.Certificate {
	t.Helper()
	chain, err := keypair.ParseChain(text)
	h.Check(t, err)
	return chain[0]
}

func presenting(t *testing.T, c *h.Caller, issued api.PKICertificateReply) *h.Caller {
	t.Helper()
	pair, err := tls.X509KeyPair([]byte(issued.ChainPEM), []byte(issued.PrivateKeyPEM))
	h.Check(t, err)
	return c.WithCertificate(t, pair)
}

func fetchCRL(t *testing.T, c *h.Caller, ca api.PKICA) *x509.RevocationList {
	t.Helper()
	response := c.Get("/pki/" + ca.Name + "/crl")
	h.Check(t, response.Err)
	list, err := x509.ParseRevocationList(response.Body)
	h.Check(t, err)
	h.Check(t, list.CheckSignatureFrom(parse(t, ca.CertificatePEM)))
	return list
}

// reasons maps the serials in a CRL to their reason codes.
func reasons(list *x509.RevocationList) map[string]int {
	listed := map[string]int{}
	for _, entry := range list.RevokedCertificateEntries {
		listed[entry.SerialNumber.Text(16)] = entry.ReasonCode
	}
	return listed
}

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	h.Check(t, err)
	return string(text)
}

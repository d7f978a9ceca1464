package pki_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
	"accountserver/internal/keypair"
)

// greedyCSR asks for names and rights that it must not get.
func greedyCSR(t *testing.T, key crypto.Signer) string {
	t.Helper()
	isCA := pkix.Extension{Id: []int{2, 5, 29, 19}, Value: []byte{0x30, 3, 1, 1, 0xff}}
	der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{
		Subject: pkix.Name{CommonName: "root"}, DNSNames: []string{"bank.example"}, ExtraExtensions: []pkix.Extension{isCA},
	}, key)
	h.Check(t, err)
	return keypair.EncodeCSR(&x509.CertificateRequest{Raw: der})
}

func TestIssuingRenewingAndRevoking(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		admin, anybody := s.Admin(), s.Bearer("")
		root := createCA(t, admin, "root", "")
		sub := h.Must(t, admin, api.PKICACreate, api.PKICACreateRequest{
			Name: "sub", Parent: "root", Algorithm: api.PKIEd25519, ValidSeconds: new(int64(86400)), CRLURL: "http://example.org/sub.crl",
		}).CA
		h.Equal(t, "the CAs", h.Must(t, admin, api.PKICAList, api.PKICAListRequest{}).CAs, []api.PKICA{root, sub})
		h.Refused(t, admin, api.PKICACreate, api.PKICACreateRequest{Name: "root"}, conflict)
		h.Refused(t, admin, api.PKICACreate, api.PKICACreateRequest{Name: "deep", Parent: "sub"}, invalid, "parent")

		key, err := keypair.NewKey()
		h.Check(t, err)
		asked := api.PKICertificateIssueRequest{CA: "sub", CommonName: "web", Usages: []api.PKIUsage{api.PKIServer}}
		asked.CSR, asked.DNSNames = greedyCSR(t, key), []string{"*.Bücher.example"}
		web := h.Must(t, admin, api.PKICertificateIssue, asked)
		leaf := parse(t, web.ChainPEM)
		h.Equal(t, "the names", append([]string{leaf.Subject.String()}, leaf.DNSNames...), []string{"CN=web", "*.xn--bcher-kva.example"})
		h.Equal(t, "a CA, or not the CSR's key", leaf.IsCA || !keypair.SameKey(leaf.PublicKey, key.Public()) || web.PrivateKeyPEM != "", false)
		h.Equal(t, "the end", leaf.NotAfter, sub.NotAfter)
		h.Equal(t, "a long serial", leaf.SerialNumber.BitLen() > 100, true)
		h.Equal(t, "the CRL's address", leaf.CRLDistributionPoints, []string{sub.CRLURL})

		made := issue(t, admin, "sub", "backup")
		again := h.Must(t, admin, api.PKICertificateGet, api.PKICertificateRequest{CertificateID: made.Certificate.ID})
		h.Equal(t, "a later reply", []string{again.ChainPEM, again.PrivateKeyPEM}, []string{made.ChainPEM, ""})
		h.Lacks(t, s.Dump()+s.Log(), "PRIVATE KEY", strings.Split(made.PrivateKeyPEM, "\n")[2])
		dry := admin.With(api.Options{DryRun: true})
		h.Lacks(t, fmt.Sprint(issue(t, dry, "sub", "dry"), createCA(t, dry, "dry", "root")), "BEGIN")

		empty := fetchCRL(t, anybody, sub)
		renewal := api.PKICertificateRenewRequest{CertificateID: web.Certificate.ID, RevokeOld: true}
		renewed := h.Must(t, admin, api.PKICertificateRenew, renewal)
		h.Equal(t, "the renewed names", renewed.Certificate.PKINames, web.Certificate.PKINames)
		h.Equal(t, "the same key", keypair.SameKey(parse(t, renewed.ChainPEM).PublicKey, key.Public()), true)
		h.Refused(t, admin, api.PKICertificateRenew, renewal, conflict)
		revoke(t, admin, made.Certificate.ID, api.PKIKeyCompromise)
		revoke(t, admin, made.Certificate.ID, api.PKIUnspecified)
		list := fetchCRL(t, anybody, sub)
		h.Equal(t, "the CRL", reasons(list), map[string]int{web.Certificate.Serial: 4, made.Certificate.Serial: 1})
		h.Equal(t, "its number against the last", list.Number.Cmp(empty.Number), 1)
		// ECDSA signatures differ each time, so equal bytes were signed once.
		if first, second := fetchCRL(t, anybody, root), fetchCRL(t, anybody, root); first.Number.Cmp(second.Number) == 0 {
			h.Equal(t, "the signature", second.Signature, first.Signature)
		}
		h.Equal(t, "an unknown CA", anybody.Get("/pki/none/crl").Status, http.StatusNotFound)

		webs := []string{renewed.Certificate.ID, web.Certificate.ID}
		h.Equal(t, "by pattern", search(t, admin, api.PKICertificateSearchRequest{Pattern: "*.EXAMPLE"}), webs)
		h.Equal(t, "by status", search(t, admin, api.PKICertificateSearchRequest{CA: "sub", Status: api.PKIValid}), webs[:1])
		h.Equal(t, "by serial", search(t, admin, api.PKICertificateSearchRequest{Serial: "00" + strings.ToUpper(web.Certificate.Serial)}), webs[1:])
		paged := api.PKICertificateSearchRequest{Pattern: "web", Page: api.Page{Limit: 1}}
		paged.Cursor = h.Must(t, admin, api.PKICertificateSearch, paged).NextCursor
		h.Equal(t, "the second page", search(t, admin, paged), webs[1:])

		h.Must(t, admin, api.PKICAUpdate, api.PKICAUpdateRequest{CA: "root", Disabled: new(true)})
		h.Refused(t, admin, api.PKICertificateIssue, asked, conflict)
		h.Must(t, admin, api.PKICAUpdate, api.PKICAUpdateRequest{CA: "root", Disabled: new(false)})
		revoke(t, admin, sub.CertificateID, api.PKICACompromise)
		h.Refused(t, admin, api.PKICertificateIssue, asked, conflict)
		h.Equal(t, "the parent's CRL", reasons(fetchCRL(t, anybody, root)), map[string]int{parse(t, sub.ChainPEM).SerialNumber.Text(16): 2})

		s.Advance(20 * 24 * time.Hour)
		later := fetchCRL(t, anybody, sub)
		h.Equal(t, "a later CRL is current", later.NextUpdate.After(s.Now()) && later.Number.Cmp(list.Number) > 0, true)
		h.Equal(t, "long-expired entries", len(later.RevokedCertificateEntries), 0)
	})
}

func TestBadInputIsInvalidByField(t *testing.T) {
	t.Parallel()
	admin := h.Start(t, h.Options{}).Admin()
	root := createCA(t, admin, "root", "")
	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	h.Check(t, err)
	weakPEM, err := keypair.EncodeKey(weak)
	h.Check(t, err)
	leaf, broken := issue(t, admin, "root", "leaf"), root.CertificatePEM[:200]

	bad := api.PKICertificateIssueRequest{CA: "root", ValidSeconds: new(int64(-1)), PKIKey: api.PKIKey{CSR: greedyCSR(t, weak), Algorithm: api.PKIRSA}}
	bad.PKINames = api.PKINames{DNSNames: []string{"a b", ""}, IPAddresses: []string{"1.2.3"}, EmailAddresses: []string{"é@example.org"}, URIs: []string{"/path"}}
	h.Refused(t, admin, api.PKICertificateIssue, bad, invalid,
		"common_name", "valid_seconds", "csr", "algorithm", "dns_names[0]", "dns_names[1]", "ip_addresses[0]", "email_addresses[0]", "uris[0]")
	h.Refused(t, admin, api.PKICertificateIssue, api.PKICertificateIssueRequest{CA: "root", CommonName: "a", PKIKey: api.PKIKey{CSR: broken}}, invalid, "csr")
	h.Refused(t, admin, api.PKICACreate, api.PKICACreateRequest{Name: "a/b", CRLURL: "ftp://x", MaxPathLength: new(int64(9))}, invalid, "name", "crl_url", "max_path_length")
	h.Refused(t, admin, api.PKICAImport, api.PKICAImportRequest{Name: "a", ChainPEM: broken, PrivateKeyPEM: weakPEM}, invalid, "chain_pem", "private_key_pem")
	h.Refused(t, admin, api.PKICAImport, api.PKICAImportRequest{Name: "a", ChainPEM: root.ChainPEM, PrivateKeyPEM: leaf.PrivateKeyPEM}, invalid, "private_key_pem")
	h.Refused(t, admin, api.PKICAImport, api.PKICAImportRequest{Name: "a", ChainPEM: leaf.ChainPEM, PrivateKeyPEM: leaf.PrivateKeyPEM}, invalid, "chain_pem")
	h.Refused(t, admin, api.PKICertificateImport, api.PKICertificateImportRequest{ChainPEM: broken}, invalid, "chain_pem")
	h.Refused(t, admin, api.PKICertificateImport, api.PKICertificateImportRequest{ChainPEM: leaf.ChainPEM}, conflict)
	h.Refused(t, admin, api.PKICertificateSearch, api.PKICertificateSearchRequest{Serial: "xyz", Fingerprint: "00"}, invalid, "serial", "fingerprint")
	h.Refused(t, admin, api.PKIProfileCreate, api.PKIProfileCreateRequest{
		Name: "p", CA: "root", PKITargets: api.PKITargets{Usernames: []string{"nobody"}, Groups: []string{"none"}},
		PKITerms: api.PKITerms{
			SANURIPrefix: "https://example.org", DefaultValidSeconds: 9, MaxValidSeconds: 5, Permissions: permissions{"user.reed"},
			AccessScope: api.AccessScope{Tenant: "none"},
		},
	}, invalid, "usernames[0]", "groups[0]", "san_uri_prefix", "default_valid_seconds", "permissions[0]", "tenant")

	foreign := api.PKICertificateImportRequest{ChainPEM: read(t, servers.NewCA(t).Issue(t, "foreign").CertFile)}
	id := h.Must(t, admin, api.PKICertificateImport, foreign).Certificate.ID
	h.Refused(t, admin, api.PKICertificateRevoke, api.PKICertificateRevokeRequest{CertificateID: id}, conflict)
}

// The follower's database never hears of the leader's writes.
func TestAFollowersCRLDoesNotLag(t *testing.T) {
	t.Parallel()
	key := fmt.Sprintf("secret_key_file: %q\n", filepath.Join(t.TempDir(), "secret.key"))
	leader := h.Start(t, h.Options{Config: key})
	root := createCA(t, leader.Admin(), "root", "")
	leaf := issue(t, leader.Admin(), "root", "leaf").Certificate
	stale := filepath.Join(t.TempDir(), "stale.db")
	_, err := leader.OpenSQL().Exec("VACUUM INTO ?", stale)
	h.Check(t, err)
	follower := h.Start(t, h.Options{Config: key + fmt.Sprintf("sql: {dsn: %q}\nreplication: {leader_url: %q, tls: {ca: %q}}",
		stale, leader.URL, filepath.Join(leader.DataDir, "tls", "ca.pem"))})
	revoke(t, leader.Admin(), leaf.ID, api.PKIKeyCompromise)
	h.Eventually(t, func() error {
		if reasons(fetchCRL(t, follower.Bearer(""), root))[leaf.Serial] != 1 {
			return fmt.Errorf("the CRL lacks %s", leaf.Serial)
		}
		return nil
	})
}

package pki_test

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/daemon/config"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func freeAddr(t *testing.T) string { return fmt.Sprintf("127.0.0.1:%d", servers.FreePort(t)) }

func at(addr string, c *h.Caller) *h.Caller {
	moved := *c
	moved.URL = "https://" + addr
	return &moved
}

func noConnection(t *testing.T, c *h.Caller) {
	t.Helper()
	if response := c.Get("/healthz"); response.Status != 0 {
		t.Fatalf("%s answered with %d", c.URL, response.Status)
	}
}

// hangUp sends SIGHUP to the binary, and waits for one more of a line in its log.
func hangUp(t *testing.T, s *h.Server, line string) {
	t.Helper()
	before := strings.Count(s.Log(), line)
	s.Process.Signal(syscall.SIGHUP)
	h.Eventually(t, func() error {
		if strings.Count(s.Log(), line) == before {
			return fmt.Errorf("the log has no new %q", line)
		}
		return nil
	})
}

func TestAListenersPolicyAndTLS(t *testing.T) {
	t.Parallel()
	addr, ca := freeAddr(t), servers.NewCA(t)
	s := h.Start(t, h.Options{Binary: true, Config: fmt.Sprintf("listeners: [{addr: %q, policy: {read_only: true}}]", addr)})
	reload := func(settings string) {
		s.Configure(fmt.Sprintf("listeners: [{addr: %q, %s}]", addr, settings))
		hangUp(t, s, "msg=reloaded")
	}
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})
	admin, mira := at(addr, s.Admin()), at(addr, s.User("mira"))
	rename := api.UserUpdateRequest{Username: "mira", DisplayName: new("M")}
	h.GetUser(t, admin, "mira")
	h.Refused(t, admin, api.UserUpdate, rename, forbidden)

	reload("policy: {principal_for_writes: true}")
	h.Must(t, admin, api.UserUpdate, rename)
	h.Refused(t, mira, api.UserUpdate, rename, forbidden)
	h.GetUser(t, mira, "mira")

	reload("policy: {permissions: [audit.read], tenant: acme}")
	h.IsError(t, whoami(mira), forbidden)
	h.Check(t, whoami(at(addr, s.Principal("acme", accountserver.PermissionAuditRead))))

	createCA(t, s.Admin(), "root", "")
	pinned, other := issue(t, s.Admin(), "root", "a"), issue(t, s.Admin(), "root", "a")
	pin := fmt.Sprintf("policy: {fingerprints: [%q]}", pinned.Certificate.Fingerprint)
	reload(pin)
	h.IsError(t, whoami(admin), forbidden)
	h.IsError(t, whoami(presenting(t, admin, other)), forbidden)
	reload(pin + ", tls: {client_auth: required}")
	noConnection(t, presenting(t, admin, other))
	holder := presenting(t, admin, pinned)
	h.Check(t, whoami(holder))
	revoke(t, s.Admin(), pinned.Certificate.ID, "")
	h.IsError(t, whoami(holder), unauthenticated)

	trust(t, s.Admin(), "root")
	createProfile(t, s.Admin(), "people", "root", api.PKITerms{Permissions: permissions{accountserver.PermissionUserRead}}, "mira")
	own := request(t, s.User("mira"), "people")
	reload("tls: {client_auth: required}")
	laptop := presenting(t, at(addr, s.Bearer("")), own)
	h.GetUser(t, laptop, "mira")
	revoke(t, s.Admin(), own.Certificate.ID, api.PKIKeyCompromise)
	h.IsError(t, whoami(laptop), unauthenticated)
	noConnection(t, presenting(t, admin, own))

	files := ca.Issue(t, "server")
	reload(fmt.Sprintf("tls: {cert: %q, key: %q, ca: %q, min_version: 1.3}", files.CertFile, files.KeyFile, ca.File))
	bare := at(addr, s.Bearer(s.AdminKey(), ca.File))
	noConnection(t, bare)
	h.Check(t, whoami(bare.WithCertificate(t, ca.Issue(t, "panel").TLS)))
	old := bare.WithCertificate(t, ca.Issue(t, "panel").TLS)
	old.TLS.MaxVersion = tls.VersionTLS12
	noConnection(t, old)

	s.Configure(fmt.Sprintf("listeners: [{addr: %q}, {addr: %q, tls: {ca: missing.pem}}]", addr, freeAddr(t)))
	hangUp(t, s, "not reloaded")
	noConnection(t, bare)
	h.Check(t, whoami(bare.WithCertificate(t, ca.Issue(t, "panel").TLS)))

	first := addr
	addr = freeAddr(t)
	reload("")
	noConnection(t, at(first, s.Admin()))
	h.Check(t, whoami(at(addr, s.Admin())))

	s.Configure(`listeners: [{addr: nowhere, tls: {issuer: root, min_version: 1.0}, policy: {fingerprints: [ab], permissions: [user.reed]}}]`)
	_, err := config.Load(filepath.Join(s.Dir, "config.yml"))
	h.Contains(t, fmt.Sprint(err), "listeners[0].addr", "tls.names", "tls.min_version", "fingerprints[0]", "permissions[0]")
}

func TestAListenerGetsAndRenewsItsCertificate(t *testing.T) {
	t.Parallel()
	addr := freeAddr(t)
	s := h.Start(t, h.Options{Config: fmt.Sprintf("listeners: [{addr: %q, tls: {issuer: sub, names: [127.0.0.1]}}]", addr)})
	noConnection(t, at(addr, s.Admin()))
	roots := x509.NewCertPool()
	roots.AddCert(parse(t, createCA(t, s.Admin(), "root", "").CertificatePEM))
	createCA(t, s.Admin(), "sub", "root")
	serial := ""
	awaitAnother := func() {
		h.Eventually(t, func() error {
			conn, err := tls.Dial("tcp", addr, &tls.Config{RootCAs: roots, Time: s.Now})
			if err != nil {
				return err
			}
			defer conn.Close()
			before := serial
			if serial = conn.ConnectionState().PeerCertificates[0].SerialNumber.Text(16); serial == before {
				return errors.New("the certificate is the same")
			}
			return nil
		})
	}
	awaitAnother()
	recorded := search(t, s.Admin(), api.PKICertificateSearchRequest{Serial: serial})
	h.Equal(t, "its records", len(recorded), 1)
	revoke(t, s.Admin(), recorded[0], api.PKIKeyCompromise)
	awaitAnother()
	s.Advance(21 * 24 * time.Hour)
	awaitAnother()
}

func TestTheACLRefusesARevokedCertificate(t *testing.T) {
	s := h.Start(t, h.Options{})
	ca := createCA(t, s.Admin(), "root", "")
	issued := issue(t, s.Admin(), "root", "monitor")
	pair, err := tls.X509KeyPair([]byte(issued.ChainPEM), []byte(issued.PrivateKeyPEM))
	h.Check(t, err)
	s.WriteFile("clients.pem", ca.CertificatePEM)
	s.Configure("http_server: {tls: {ca: clients.pem, client_auth: optional, acl: [{path: /api/, cn: '.*'}, {path: /metrics, cn: monitor}]}}")
	s.Restart()
	monitor := s.Bearer("").WithCertificate(t, pair)
	h.Check(t, monitor.Get("/metrics").Err)
	revoke(t, s.Admin(), issued.Certificate.ID, api.PKIKeyCompromise)
	h.IsError(t, monitor.Get("/metrics").Err, unauthenticated)
	h.IsError(t, s.Admin().WithCertificate(t, pair).Post("caller/get", "{}").Err, unauthenticated)
}

//go:build !short

package certs_test

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const (
	zone = "example.test"
	day  = 24 * time.Hour
)

func TestMain(m *testing.M) { h.Main(m) }

// world is a server with a real PowerDNS and a real Pebble.
type world struct {
	*h.Server
	t      *testing.T
	admin  *h.Caller
	dns    *servers.PowerDNS
	pebble *servers.Pebble
	// between, if set, gets the server's requests in place of the CA.
	between atomic.Pointer[func(w http.ResponseWriter, r *http.Request, ca http.Handler)]
}

func start(t *testing.T, options h.Options, pebbleEnv ...string) *world {
	w := &world{t: t, dns: servers.StartPowerDNS(t)}
	w.dns.CreateZone(t, zone)
	w.pebble = servers.StartPebble(t, w.dns.DNSAddr, pebbleEnv...)

	target, err := url.Parse(w.pebble.URL)
	h.Check(t, err)
	ca := httputil.NewSingleHostReverseProxy(target)
	ca.Transport, err = w.pebble.Transport()
	h.Check(t, err)
	front := httptest.NewUnstartedServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if between := w.between.Load(); between != nil {
			(*between)(rw, r, ca)
		} else {
			ca.ServeHTTP(rw, r)
		}
	}))
	issuer := servers.NewCA(t)
	front.TLS = &tls.Config{Certificates: []tls.Certificate{issuer.Issue(t, "front").TLS}}
	front.StartTLS()
	t.Cleanup(front.Close)

	options.Config += fmt.Sprintf(`
dns: {zone: %s, powerdns: {url: %q, api_key: %s}}
acme: {directory_url: %q, email: ops@example.org, ca: %q, resolvers: [%q], orders_per_week: 3}
`, zone, w.dns.APIURL, w.dns.APIKey, front.URL+"/dir", issuer.File, w.dns.DNSAddr)
	w.Server = h.Start(t, options)
	w.admin = w.Admin()
	return w
}

func (w *world) intercept(between func(http.ResponseWriter, *http.Request, http.Handler)) {
	w.between.Store(&between)
}

func (w *world) pebbleRoots() *string {
	text, err := os.ReadFile(w.pebble.CAFile)
	h.Check(w.t, err)
	return new(string(text))
}

func (w *world) newUser(name string) { h.CreateUser(w.t, w.admin, api.NewUser{Name: name}) }

func (w *world) order(name string) string {
	w.t.Helper()
	cert := h.Must(w.t, w.admin, api.CertOrder, api.CertOrderRequest{Username: name}).Certificate
	h.Equal(w.t, "status", cert.Status, api.CertPending)
	return cert.ID
}

func byID(id string) api.CertRequest { return api.CertRequest{CertificateID: id} }

func (w *world) until(id string, done func(api.Cert) bool) (cert api.Cert) {
	w.t.Helper()
	h.Eventually(w.t, func() error {
		reply, err := h.Try(w.admin, api.CertGet, byID(id))
		if cert = reply.Certificate; err == nil && !done(cert) {
			time.Sleep(100 * time.Millisecond)
			err = fmt.Errorf("the certificate is %+v", cert)
		}
		return err
	})
	return cert
}

func (w *world) ends(id string, status api.CertStatus) api.Cert {
	w.t.Helper()
	cert := w.until(id, func(c api.Cert) bool { return c.Status != api.CertPending })
	h.Equal(w.t, "the status, with the error "+cert.LastError, cert.Status, status)
	return cert
}

func (w *world) serves(name string, recordType uint16, count int) {
	w.t.Helper()
	h.Eventually(w.t, func() error {
		answers, err := w.dns.Query(name, recordType)
		if err == nil && len(answers) != count {
			err = fmt.Errorf("%s has %v", name, answers)
		}
		return err
	})
}

func (w *world) cleaned(domain string) { w.serves("_acme-challenge."+domain, dns.TypeTXT, 0) }

func (w *world) atCA(cert api.Cert, want string) {
	w.t.Helper()
	h.Eventually(w.t, func() error {
		status, err := w.pebble.Status(cert.Serial)
		if err == nil && status != want {
			err = fmt.Errorf("the CA says %s", status)
		}
		return err
	})
}

func (w *world) addRecord(user string) {
	h.Check(w.t, w.admin.Post("resource/create", fmt.Sprintf(
		`{"username": %q, "resources": [{"type": "dns", "name": "app.%s.%s", "dns": {"records": [{"type": "A", "values": ["192.0.2.7"]}]}}]}`,
		user, user, zone)).Err)
}

func (w *world) events(eventType string) int {
	return len(h.Must(w.t, w.admin, api.EventsList, api.EventsListRequest{Types: []string{eventType}}).Events)
}

// handshake serves the certificate to a client that trusts only the CA's root.
func (w *world) handshake(id, serverName string) {
	w.t.Helper()
	key := h.Must(w.t, w.admin, api.CertGetKey, byID(id))
	pair, err := tls.X509KeyPair([]byte(key.ChainPEM), []byte(key.PrivateKeyPEM))
	h.Check(w.t, err)
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.TLS = &tls.Config{Certificates: []tls.Certificate{pair}}
	server.StartTLS()
	defer server.Close()
	dialer := tls.Dialer{NetDialer: &net.Dialer{}, Config: &tls.Config{RootCAs: w.pebble.Roots(w.t), ServerName: serverName}}
	conn, err := dialer.DialContext(w.t.Context(), "tcp", server.Listener.Addr().String())
	h.Check(w.t, err)
	h.Check(w.t, conn.Close())
}

package server

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/internal/keypair"
)

// TLSSettings is what a listener's TLS is at one time.
type TLSSettings struct {
	// Certificate is zero while a listener waits for one. Handshakes then fail.
	Certificate tls.Certificate
	// ClientCAs vouch for the names in clients' certificates. Without them any
	// certificate passes the handshake, but counts only by its fingerprint.
	ClientCAs         *x509.CertPool
	RequireClientCert bool
	// Allows is the ACL; nil restricts nothing. name is "" for a client without a
	// certificate that ClientCAs vouch for.
	Allows func(path, name string) bool
	// AlsoAccepts lets a certificate that ClientCAs did not sign pass the
	// handshake. Its name is never believed. Where a certificate is required, it
	// is asked again for each request.
	AlsoAccepts func(chain []*x509.Certificate) bool
	// Revoked, if set, is asked for each request with a certificate that ClientCAs vouch for.
	Revoked    func(*x509.Certificate) bool
	MinVersion uint16
}

// TLS holds a listener's settings, which can be replaced while it serves.
type TLS struct{ settings atomic.Pointer[TLSSettings] }

// Set applies to new handshakes, and to the next request on open connections.
func (t *TLS) Set(settings *TLSSettings) { t.settings.Store(settings) }

func (t *TLS) config() *tls.Config {
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		s := t.settings.Load()
		if s.Certificate.PrivateKey == nil {
			return nil, errors.New("the listener has no certificate yet")
		}
		config := &tls.Config{
			Certificates: []tls.Certificate{s.Certificate},
			MinVersion:   max(s.MinVersion, tls.VersionTLS12),
			NextProtos:   []string{"h2", "http/1.1"},
			// The handshake still proves that the client holds the key.
			ClientAuth:       tls.RequestClientCert,
			VerifyConnection: s.verify,
		}
		if s.RequireClientCert {
			config.ClientAuth = tls.RequireAnyClientCert
		}
		return config, nil
	}}
}

// ServerOnly is the TLS of a protocol other than HTTP: it shows the present
// certificate, and asks the client for none.
func (t *TLS) ServerOnly() *tls.Config {
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return &t.settings.Load().Certificate, nil },
	}
}

func (s *TLSSettings) verify(state tls.ConnectionState) error {
	chain := state.PeerCertificates
	switch {
	case len(chain) == 0 && s.RequireClientCert:
		return errors.New("a client certificate is required")
	case len(chain) == 0, s.ClientCAs == nil, s.vouchesFor(chain), s.AlsoAccepts != nil && s.AlsoAccepts(chain):
		return nil
	}
	return errors.New("the client certificate is not from a trusted CA")
}

// vouchesFor never believes a user's own certificate, even if its CA is among ClientCAs.
func (s *TLSSettings) vouchesFor(chain []*x509.Certificate) bool {
	if s.ClientCAs == nil || keypair.IsSelfService(chain[0]) {
		return false
	}
	intermediates := x509.NewCertPool()
	for _, certificate := range chain[1:] {
		intermediates.AddCert(certificate)
	}
	_, err := chain[0].Verify(x509.VerifyOptions{
		Roots: s.ClientCAs, Intermediates: intermediates, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	return err == nil
}

// certificateCheck is whether a connection's certificate is vouched for, under one
// version of the settings. It spares each request a signature check.
type certificateCheck struct {
	settings *TLSSettings
	vouched  bool
}

// checkACL applies the ACL, and returns the connection's part of the credential.
func (t *TLS) checkACL(r *http.Request, connection *Connection) (credential actions.Credential, err error) {
	if t == nil {
		return credential, nil
	}
	settings, name := t.settings.Load(), ""
	if r.TLS != nil && len(r.TLS.PeerCertificates) > 0 && time.Now().Before(r.TLS.PeerCertificates[0].NotAfter) {
		known := &connection.certificate
		v := known.Load()
		if v == nil || v.settings != settings {
			v = &certificateCheck{settings, settings.vouchesFor(r.TLS.PeerCertificates)}
			known.Store(v)
		}
		credential.Certificate, credential.Vouched = r.TLS.PeerCertificates[0], v.vouched
		if v.vouched && settings.Revoked != nil && settings.Revoked(credential.Certificate) {
			return credential, accountserver.CodeUnauthenticated.Errorf("the client certificate is revoked or suspended")
		}
		if v.vouched {
			name = credential.Certificate.Subject.CommonName
		}
	}
	unvouched := settings.RequireClientCert && settings.ClientCAs != nil && !credential.Vouched
	switch {
	// Where certificates are required, a rule for any name is not one for no name.
	case settings.Allows != nil && (unvouched || !settings.Allows(r.URL.Path, name)):
		return credential, accountserver.CodeForbidden.Errorf("tls.acl does not admit the certificate name %q to this path", name)
	case unvouched && (credential.Certificate == nil || settings.AlsoAccepts == nil || !settings.AlsoAccepts(r.TLS.PeerCertificates)):
		return credential, accountserver.CodeUnauthenticated.Errorf("the client certificate is no longer accepted")
	}
	return credential, nil
}

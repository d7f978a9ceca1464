package servers

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// CA is a certificate authority for one test.
type CA struct {
	// File is the path of the CA's certificate, in PEM.
	File string

	own tls.Certificate
}

// Certificate is a certificate and its key, as PEM files and ready for use.
type Certificate struct {
	CertFile, KeyFile string
	TLS               tls.Certificate
}

// NewCA makes a CA whose files are removed at clean-up.
func NewCA(t testing.TB) *CA {
	t.Helper()
	cert := newCertificate(t, nil, &x509.Certificate{
		Subject:  pkix.Name{CommonName: "test CA " + rand.Text()[:8]},
		KeyUsage: x509.KeyUsageCertSign,
		IsCA:     true,
	})
	return &CA{File: cert.CertFile, own: cert.TLS}
}

// Pool returns a new pool that trusts this CA alone.
func (ca *CA) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(ca.own.Leaf)
	return pool
}

// Issue returns a certificate that is good for a client, and for a server on
// localhost, 127.0.0.1 or ::1.
func (ca *CA) Issue(t testing.TB, commonName string) *Certificate {
	t.Helper()
	return newCertificate(t, &ca.own, &x509.Certificate{
		Subject:     pkix.Name{CommonName: commonName},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
		DNSNames:    []string{"localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
	})
}

// newCertificate signs the template with its own new key if issuer is nil.
func newCertificate(t testing.TB, issuer *tls.Certificate, template *x509.Certificate) *Certificate {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("make a certificate: %v", err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(err)
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	now := time.Now()
	template.NotBefore, template.NotAfter = now.Add(-time.Hour), now.AddDate(1, 0, 0)
	template.BasicConstraintsValid = true
	certDER, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	must(err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(err)

	dir := t.TempDir()
	cert := &Certificate{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	must(os.WriteFile(cert.CertFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), 0o644))
	must(os.WriteFile(cert.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	cert.TLS, err = tls.LoadX509KeyPair(cert.CertFile, cert.KeyFile)
	must(err)
	return cert
}

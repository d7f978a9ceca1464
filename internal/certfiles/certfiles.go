// Package certfiles keeps a private CA and a server certificate in a folder,
// so that the daemon serves HTTPS before anyone has given it a certificate.
package certfiles

import (
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"accountserver/internal/atomicfile"
)

// CAFile is the name, within the folder, of the certificate that clients trust.
const CAFile = "ca.pem"

const (
	caKeyFile      = "ca.key"
	serverCertFile = "server.pem"
	serverKeyFile  = "server.key"
	lockFile       = ".certfiles.lock"

	day            = 24 * time.Hour
	caLifetime     = 20 * 365 * day
	serverLifetime = 397 * day
	renewBefore    = 30 * day
	// backdate lets a client whose clock is behind accept a new certificate.
	backdate = time.Hour
)

// EnsureServerCertificate returns the paths of a certificate and its key, valid
// at now for localhost, 127.0.0.1, ::1 and hosts (names or IP addresses), and
// signed by the CA in dir. It makes whatever is missing, dir included. An empty
// host and the addresses 0.0.0.0 and :: name nothing and are left out, so the
// host of a listening address may be passed as it is.
//
// The server certificate is issued again when it is within 30 days of its end,
// does not match its key or the CA, or lacks a host. The CA is never replaced,
// since clients trust it: one that cannot be used is an error.
//
// Several processes may call it at once, and a call repairs what a crash left.
func EnsureServerCertificate(dir string, hosts []string, now time.Time) (certFile, keyFile string, err error) {
	wanted, err := parseHosts(hosts)
	if err != nil {
		return "", "", err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", "", err
	}
	unlock, err := atomicfile.Lock(filepath.Join(dir, lockFile))
	if err != nil {
		return "", "", err
	}
	defer unlock()

	ca, err := ensureCA(dir, now)
	if err != nil {
		return "", "", err
	}
	certFile, keyFile = filepath.Join(dir, serverCertFile), filepath.Join(dir, serverKeyFile)
	if server, err := loadPair(certFile, keyFile); err == nil && stillGood(server.cert, ca.cert, wanted, now) {
		return certFile, keyFile, nil
	}
	server, err := newPair(serverTemplate(wanted, now), ca)
	if err != nil {
		return "", "", fmt.Errorf("issue the server certificate: %w", err)
	}
	if err := server.save(certFile, keyFile); err != nil {
		return "", "", err
	}
	return certFile, keyFile, nil
}

func stillGood(cert, ca *x509.Certificate, wanted hostSet, now time.Time) bool {
	return !now.Before(cert.NotBefore) &&
		now.Add(renewBefore).Before(cert.NotAfter) &&
		cert.CheckSignatureFrom(ca) == nil &&
		wanted.coveredBy(cert)
}

func serverTemplate(hosts hostSet, now time.Time) *x509.Certificate {
	template := &x509.Certificate{
		NotBefore:             now.Add(-backdate),
		NotAfter:              now.Add(serverLifetime),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
		BasicConstraintsValid: true,
		DNSNames:              hosts.names,
		IPAddresses:           hosts.addresses,
	}
	template.Subject.CommonName = "accountserver"
	return template
}

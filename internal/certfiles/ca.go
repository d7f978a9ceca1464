package certfiles

import (
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// ensureCA loads the CA, or makes one if there is no certificate. A key alone
// is what a crash leaves: nobody can trust it yet, so it is replaced.
func ensureCA(dir string, now time.Time) (*pair, error) {
	certFile, keyFile := filepath.Join(dir, CAFile), filepath.Join(dir, caKeyFile)
	if _, err := os.Lstat(certFile); errors.Is(err, fs.ErrNotExist) {
		ca, err := newPair(caTemplate(now), nil)
		if err != nil {
			return nil, fmt.Errorf("make a CA: %w", err)
		}
		return ca, ca.save(certFile, keyFile)
	}

	ca, err := loadPair(certFile, keyFile)
	if err == nil {
		err = checkCA(ca.cert, now)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use the CA in %s: %w (restore %s and %s, or remove both to make a new CA, which clients must then trust)",
			dir, err, CAFile, caKeyFile)
	}
	return ca, nil
}

func checkCA(cert *x509.Certificate, now time.Time) error {
	if !cert.IsCA {
		return errors.New("the certificate is not a CA's")
	}
	if now.Before(cert.NotBefore) || now.After(cert.NotAfter) {
		return fmt.Errorf("it is valid from %s to %s, and the clock says %s",
			cert.NotBefore.Format(time.RFC3339), cert.NotAfter.Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	}
	return nil
}

func caTemplate(now time.Time) *x509.Certificate {
	template := &x509.Certificate{
		NotBefore:             now.Add(-backdate),
		NotAfter:              now.Add(caLifetime),
		KeyUsage:              x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		BasicConstraintsValid: true,
		IsCA:                  true,
		MaxPathLenZero:        true,
	}
	// The suffix tells several installations apart in one trust store.
	template.Subject.CommonName = "accountserver CA " + rand.Text()[:8]
	return template
}

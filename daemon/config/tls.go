package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"

	"accountserver/internal/textfile"
)

// ClientTLS says how to reach another server over TLS. Verification cannot be turned off.
type ClientTLS struct {
	// Cert and Key are the optional client certificate.
	Cert Path `yaml:"cert"`
	Key  Path `yaml:"key"`
	// CA replaces the system's roots.
	CA Path `yaml:"ca"`
}

func (t *ClientTLS) check(c *checker) { checkTLSFiles(c, t.Cert, t.Key, t.CA) }

// Build reads the files afresh. The result has no ServerName, and the caller may change it.
func (t ClientTLS) Build() (*tls.Config, error) {
	conf := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.Cert != "" || t.Key != "" {
		pair, err := LoadKeyPair(t.Cert, t.Key)
		if err != nil {
			return nil, err
		}
		conf.Certificates = []tls.Certificate{pair}
	}
	if t.CA != "" {
		pool, err := LoadCertPool(t.CA)
		if err != nil {
			return nil, err
		}
		conf.RootCAs = pool
	}
	return conf, nil
}

// LoadKeyPair reads a PEM certificate and its key. Unlike tls.LoadX509KeyPair it
// takes every text encoding that the configuration check does.
func LoadKeyPair(cert, key Path) (tls.Certificate, error) {
	certPEM, err := textfile.Read(string(cert))
	if err != nil {
		return tls.Certificate{}, err
	}
	keyPEM, err := textfile.Read(string(key))
	if err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair([]byte(certPEM), []byte(keyPEM))
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("%s and %s: %w", cert, key, err)
	}
	return pair, nil
}

// LoadCertPool reads a file of one or more PEM certificates.
func LoadCertPool(ca Path) (*x509.CertPool, error) {
	text, err := textfile.Read(string(ca))
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM([]byte(text)) {
		return nil, fmt.Errorf("%s: holds no PEM certificate", ca)
	}
	return pool, nil
}

// checkTLSFiles checks a section's keys cert, key and ca.
func checkTLSFiles(c *checker, cert, key, ca Path) {
	usable := func(name string, file Path, partner string) bool {
		if file == "" {
			c.fault(name, "is required with %s", partner)
			return false
		}
		_, err := textfile.Read(string(file))
		if err != nil {
			c.fault(name, "%v", err)
		}
		return err == nil
	}
	if cert != "" || key != "" {
		if certOK, keyOK := usable("cert", cert, "key"), usable("key", key, "cert"); certOK && keyOK {
			if _, err := LoadKeyPair(cert, key); err != nil {
				c.fault("cert", "%v", err)
			}
		}
	}
	if ca != "" {
		if _, err := LoadCertPool(ca); err != nil {
			c.fault("ca", "%v", err)
		}
	}
}

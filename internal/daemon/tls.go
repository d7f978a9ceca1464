package daemon

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"accountserver/internal/certfiles"
	"accountserver/internal/config"
	"accountserver/server"
)

func (d *Daemon) loadTLS(loaded *config.Config) error {
	settings, err := d.tlsSettings(loaded.HTTPServer.TLS)
	if err == nil {
		d.tls.Set(settings)
	}
	return err
}

func (d *Daemon) tlsSettings(files config.ServerTLS) (settings *server.TLSSettings, err error) {
	if files.Cert == "" {
		if files.Cert, files.Key, err = d.ownCertificate(); err != nil {
			return nil, err
		}
	}
	settings = &server.TLSSettings{RequireClientCert: files.CA != "" && files.ClientAuth != "optional"}
	if settings.Certificate, err = config.LoadKeyPair(files.Cert, files.Key); err != nil {
		return nil, err
	}
	if files.CA != "" {
		settings.ClientCAs, err = config.LoadCertPool(files.CA)
	}
	if len(files.ACL) > 0 {
		settings.Allows = func(path, name string) bool {
			return slices.ContainsFunc(files.ACL, func(rule config.ACLRule) bool { return rule.Allows(path, name) })
		}
	}
	return settings, err
}

// ownCertificate goes by the real clock, as the clients who check it do.
func (d *Daemon) ownCertificate() (cert, key config.Path, err error) {
	// Without either name, the certificate still covers loopback.
	hostname, _ := os.Hostname()
	listening, _, _ := net.SplitHostPort(d.Addr)
	certFile, keyFile, err := certfiles.EnsureServerCertificate(filepath.Join(d.DataDir, "tls"), []string{hostname, listening}, time.Now())
	return config.Path(certFile), config.Path(keyFile), err
}

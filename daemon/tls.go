package daemon

import (
	"context"
	"crypto/x509"
	"net"
	"os"
	"path/filepath"
	"time"

	"accountserver/actions"
	"accountserver/daemon/config"
	"accountserver/internal/certfiles"
	"accountserver/internal/keypair"
	"accountserver/server"
)

// keepTLS gives the main listener its settings, and renews the certificate that the daemon makes for itself.
func (d *Daemon) keepTLS() error {
	if d.tls == nil {
		return nil
	}
	load := func() error {
		settings, err := d.tlsSettings(d.Config.HTTPServer.TLS)
		if err == nil {
			d.tls.Set(settings)
		}
		return err
	}
	if d.Config.HTTPServer.TLS.Cert != "" {
		return load()
	}
	return d.renewDaily("renew own certificate", load)
}

func (d *Daemon) tlsSettings(files config.ServerTLS) (settings *server.TLSSettings, err error) {
	if files.Cert == "" {
		if files.Cert, files.Key, err = d.ownCertificate(); err != nil {
			return nil, err
		}
	}
	if settings, err = d.clientSettings(files); err != nil {
		return nil, err
	}
	settings.Certificate, err = config.LoadKeyPair(files.Cert, files.Key)
	return settings, err
}

// clientSettings is tlsSettings without the server's certificate.
func (d *Daemon) clientSettings(files config.ServerTLS) (*server.TLSSettings, error) {
	settings, err := files.ClientSettings()
	if err != nil {
		return nil, err
	}
	settings.AlsoAccepts = func(chain []*x509.Certificate) bool { return keypair.IsSelfService(chain[0]) && d.isCaller(chain[0]) }
	settings.Revoked = d.isRevoked
	return settings, nil
}

// revocationTimeout is short, since peers and monitors wait for it while the store is down.
const revocationTimeout = time.Second

// isRevoked is false while the store cannot say, so that health checks and peers get
// through an outage. A call still needs its caller identified, which then fails.
func (d *Daemon) isRevoked(certificate *x509.Certificate) bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(d.background), revocationTimeout)
	defer cancel()
	revoked, err := d.certificates.Revoked(ctx, certificate)
	return err == nil && revoked
}

// isCaller reports whether a certificate is somebody's by its fingerprint. A
// follower whose database is not the leader's cannot tell.
func (d *Daemon) isCaller(certificate *x509.Certificate) bool {
	if f := d.node.Follower(); f != nil && f.Detached() {
		return false
	}
	ctx, cancel := d.lookUpContext()
	defer cancel()
	_, err := d.pipeline.Identify(ctx, actions.Credential{Certificate: certificate})
	return err == nil
}

// lookUpContext is for a check that has no request's context. It outlasts the
// daemon's stop, as the requests in flight do.
func (d *Daemon) lookUpContext() (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(d.background), d.Config.HTTPServer.RequestTimeout.Std())
}

// ownCertificate goes by the real clock, as the clients who check it do.
func (d *Daemon) ownCertificate() (cert, key config.Path, err error) {
	// Without either name, the certificate still covers loopback.
	hostname, _ := os.Hostname()
	listening, _, _ := net.SplitHostPort(d.Addr)
	certFile, keyFile, err := certfiles.EnsureServerCertificate(filepath.Join(d.DataDir, "tls"), []string{hostname, listening}, time.Now())
	return config.Path(certFile), config.Path(keyFile), err
}

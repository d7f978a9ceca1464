package daemon

import (
	"context"
	"fmt"
	"net"
	"reflect"

	"accountserver/actions/directory"
	"accountserver/daemon/config"
	"accountserver/server"
	"accountserver/server/ldap"
)

// wireLDAPServer adds the directory's calls on every node, since a follower may
// forward them, and the front end where it is configured.
func (d *Daemon) wireLDAPServer() {
	settings := d.Config.LDAPServerKeys.LDAPServer
	options := directory.Options{CacheAge: d.Config.Cache.MaxAge.Std()}
	if settings != nil && d.Config.Cache.Enabled {
		options.CacheBytes = d.Config.Cache.MaxSize << 20
	}
	d.onListen(d.listenLDAP)
	d.onStop(directory.New(d.pipeline, options).Close)
}

// ldapListener is the LDAP front end with its sockets.
type ldapListener struct {
	// settings are those that front was made from, less the certificate. Both are nil while there is none.
	settings *config.LDAPServer
	front    *ldap.Server
	security server.TLS
}

func (l *ldapListener) close(ctx context.Context) {
	if l.front != nil {
		l.front.Shutdown(ctx)
	}
	l.settings, l.front = nil, nil
}

// listenLDAP leaves the sockets and their connections alone unless more than the certificate has changed.
func (d *Daemon) listenLDAP(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, d.Config.HTTPServer.ShutdownTimeout.Std())
	defer cancel()
	l, given := &d.ldapListener, d.Config.LDAPServerKeys.LDAPServer
	if given == nil {
		l.close(ctx)
		return nil
	}
	if err := d.renewDaily("renew the LDAP certificate", d.loadLDAPCertificate); err != nil {
		return err
	}
	settings := *given
	if settings.TLS = (config.LDAPServerTLS{}); reflect.DeepEqual(&settings, l.settings) {
		return nil
	}
	l.close(ctx)
	err := d.openLDAPListener(&settings)
	if err != nil {
		l.close(ctx)
	}
	return err
}

func (d *Daemon) loadLDAPCertificate() error {
	files := config.ServerTLS{Cert: d.Config.HTTPServer.TLS.Cert, Key: d.Config.HTTPServer.TLS.Key}
	if own := d.Config.LDAPServerKeys.LDAPServer.TLS; own.Cert != "" {
		files.Cert, files.Key = own.Cert, own.Key
	}
	settings, err := d.tlsSettings(files)
	if err == nil {
		d.ldapListener.security.Set(settings)
	}
	return err
}

func (d *Daemon) openLDAPListener(settings *config.LDAPServer) error {
	l := &d.ldapListener
	front, err := ldap.New(d.server, ldap.Options{
		BaseDN: settings.BaseDN, Attributes: settings.Attributes, TLS: l.security.ServerOnly(),
		MaxConnections: settings.MaxConnections, IdleTimeout: settings.IdleTimeout.Std(),
	})
	if err != nil {
		return err
	}
	l.settings, l.front = settings, front
	for scheme, addr := range map[string]string{"ldap": settings.Addr, "ldaps": settings.LDAPSAddr} {
		if addr == "" {
			continue
		}
		socket, err := net.Listen("tcp", addr)
		if err != nil {
			return fmt.Errorf("ldap_server: %w", err)
		}
		front.Listen(socket, scheme == "ldaps")
		d.Log.Info("also serving", "url", scheme+"://"+socket.Addr().String())
	}
	return nil
}

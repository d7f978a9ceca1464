package daemon

import (
	"context"
	"fmt"
	"net"
	"time"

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
	if settings != nil {
		if d.Config.Cache.Enabled {
			options.CacheBytes = d.Config.Cache.MaxSize << 20
		}
		d.onStart(func(context.Context) error { return d.startLDAPServer(settings) })
	}
	d.onStop(directory.New(d.pipeline, options).Close)
}

func (d *Daemon) startLDAPServer(settings *config.LDAPServer) error {
	security := new(server.TLS)
	loadTLS := func(loaded *config.Config) error {
		files := config.ServerTLS{Cert: loaded.HTTPServer.TLS.Cert, Key: loaded.HTTPServer.TLS.Key}
		if own := loaded.LDAPServerKeys.LDAPServer; own != nil && own.TLS.Cert != "" {
			files.Cert, files.Key = own.TLS.Cert, own.TLS.Key
		}
		fresh, err := d.tlsSettings(files)
		if err == nil {
			security.Set(fresh)
		}
		return err
	}
	if err := loadTLS(d.Config); err != nil {
		return err
	}
	d.onReload(loadTLS)
	d.every(24*time.Hour, "renew the LDAP certificate", func(context.Context) error { return loadTLS(d.loaded.Load()) })

	front, err := ldap.New(d.server, ldap.Options{
		BaseDN: settings.BaseDN, Attributes: settings.Attributes, TLS: security.ServerOnly(),
		MaxConnections: settings.MaxConnections, IdleTimeout: settings.IdleTimeout.Std(),
	})
	if err != nil {
		return err
	}
	for scheme, addr := range map[string]string{"ldap": settings.Addr, "ldaps": settings.LDAPSAddr} {
		if addr == "" {
			continue
		}
		var socket net.Listener
		if socket, err = net.Listen("tcp", addr); err != nil {
			err = fmt.Errorf("ldap_server: %w", err)
			break
		}
		front.Listen(socket, scheme == "ldaps")
		d.Log.Info("also serving", "url", scheme+"://"+socket.Addr().String())
	}
	// The daemon waits for its workers before it closes the store.
	d.workers.Go(func() {
		<-d.background.Done()
		ctx, cancel := context.WithTimeout(context.Background(), d.Config.HTTPServer.ShutdownTimeout.Std())
		defer cancel()
		front.Shutdown(ctx)
	})
	return err
}

package daemon

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/daemon/config"
	"accountserver/server"
)

const (
	// listenerCheckInterval is how soon a listener learns that its CA now exists,
	// or that its certificate was revoked.
	listenerCheckInterval = 2 * time.Second
	// minRenewalWait keeps a CA that is about to expire from issuing ever faster.
	minRenewalWait = time.Hour
)

// extraListeners is the configuration's listeners, by address.
type extraListeners struct {
	process *process
	mutex   sync.Mutex
	byAddr  map[string]*extraListener
}

type extraListener struct {
	serving  *server.Listener
	security server.TLS
	config   atomic.Pointer[config.Listener]
	// settings is what security was last set to.
	settings server.TLSSettings
	renewAt  time.Time
}

func (d *Daemon) wireListeners() {
	d.onListen(func(ctx context.Context) error {
		err := d.extraListeners.apply(ctx, d.Config)
		if len(d.Config.ListenerKeys.Listeners) > 0 {
			d.every(listenerCheckInterval, "renew the listeners' certificates", d.extraListeners.renew)
		}
		return err
	})
}

// daemon returns the one in force, since a listener outlives a configuration.
func (e *extraListeners) daemon() *Daemon { return e.process.current.Load() }

// apply changes nothing unless the files of every listener can be read.
func (e *extraListeners) apply(ctx context.Context, loaded *config.Config) error {
	wanted, settings := loaded.ListenerKeys.Listeners, map[string]*server.TLSSettings{}
	for _, listener := range wanted {
		var err error
		if settings[listener.Addr], err = e.settingsOf(listener); err != nil {
			return fmt.Errorf("the listener %s: %w", listener.Addr, err)
		}
	}
	e.mutex.Lock()
	defer e.mutex.Unlock()
	for addr := range e.byAddr {
		if settings[addr] == nil {
			e.close(ctx, addr)
		}
	}
	var failures []error
	for _, listener := range wanted {
		if err := e.open(ctx, listener, *settings[listener.Addr]); err != nil {
			failures = append(failures, fmt.Errorf("the listener %s: %w", listener.Addr, err))
		}
	}
	return errors.Join(failures...)
}

func (e *extraListeners) settingsOf(listener config.Listener) (*server.TLSSettings, error) {
	d, files := e.daemon(), listener.TLS
	load := d.tlsSettings
	if files.Issuer != "" {
		load = d.clientSettings
	}
	settings, err := load(config.ServerTLS{Cert: files.Cert, Key: files.Key, CA: files.CA, ClientAuth: files.ClientAuth, ACL: files.ACL})
	if err != nil {
		return nil, err
	}
	if files.MinVersion == "1.3" {
		settings.MinVersion = tls.VersionTLS13
	}
	if files.CA == "" && files.ClientAuth == "required" {
		// No name is believed, and a certificate must be known by its fingerprint.
		settings.RequireClientCert, settings.ClientCAs = true, x509.NewCertPool()
		settings.AlsoAccepts = func(chain []*x509.Certificate) bool {
			return e.restrictions(listener.Policy).Pins(chain[0]) || d.isCaller(chain[0])
		}
	}
	return settings, nil
}

// open starts a listener, or changes the one at its address.
func (e *extraListeners) open(ctx context.Context, wanted config.Listener, settings server.TLSSettings) error {
	d, l := e.daemon(), e.byAddr[wanted.Addr]
	if l == nil {
		l = new(extraListener)
	}
	old := l.config.Swap(&wanted)
	if old == nil || old.TLS.Issuer != wanted.TLS.Issuer || !slices.Equal(old.TLS.Names, wanted.TLS.Names) {
		l.renewAt = time.Time{}
	}
	if wanted.TLS.Issuer != "" {
		settings.Certificate = l.settings.Certificate
	}
	l.set(settings)
	// The CA is made by a call, so the daemon must be able to start without it.
	if err := e.renewOne(ctx, l); err != nil {
		d.Log.Warn("a listener waits for a certificate from its issuer", "addr", wanted.Addr, "error", err)
	}
	if l.serving != nil {
		return nil
	}
	addr, err := d.listen(wanted.Addr, &l.security, func(ctx context.Context, call *api.Descriptor, caller *actions.Caller, credential actions.Credential) error {
		return e.restrictions(l.config.Load().Policy).Check(ctx, call, caller, credential)
	})
	if err != nil {
		return err
	}
	l.serving, e.byAddr[wanted.Addr] = d.listeners[len(d.listeners)-1], l
	d.Log.Info("also serving", "url", "https://"+addr.String())
	return nil
}

func (e *extraListeners) close(ctx context.Context, addr string) {
	d, serving := e.daemon(), e.byAddr[addr].serving
	ctx, cancel := context.WithTimeout(ctx, d.Config.HTTPServer.ShutdownTimeout.Std())
	defer cancel()
	serving.Shutdown(ctx)
	d.listeners = slices.DeleteFunc(d.listeners, func(l *server.Listener) bool { return l == serving })
	delete(e.byAddr, addr)
}

func (l *extraListener) set(settings server.TLSSettings) {
	l.settings = settings
	l.security.Set(&settings)
}

func (e *extraListeners) renew(ctx context.Context) error {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	var failures []error
	for addr, l := range e.byAddr {
		if err := e.renewOne(ctx, l); err != nil {
			failures = append(failures, fmt.Errorf("the listener %s: %w", addr, err))
		}
	}
	return errors.Join(failures...)
}

// renewOne gives a listener a new certificate from its issuer if it has none, or
// has one that is revoked or in the last third of its life.
func (e *extraListeners) renewOne(ctx context.Context, l *extraListener) error {
	wanted, now, settings := l.config.Load().TLS, e.daemon().Now(), l.settings
	ctx, cancel := context.WithTimeout(ctx, e.daemon().Config.HTTPServer.RequestTimeout.Std())
	defer cancel()
	switch {
	case wanted.Issuer == "" && wanted.Cert == "":
		return e.renewOwn(l)
	case wanted.Issuer == "":
		return nil
	case now.Before(l.renewAt):
		if err := e.daemon().certificates.CheckRevocation(ctx, settings.Certificate.Leaf); !errors.Is(err, accountserver.CodeUnauthenticated) {
			return err
		}
	}
	pair, err := e.daemon().certificates.ServerCertificate(ctx, wanted.Issuer, wanted.Names)
	if err != nil {
		return err
	}
	settings.Certificate, l.renewAt = *pair, now.Add(max(pair.Leaf.NotAfter.Sub(now)/3*2, minRenewalWait))
	l.set(settings)
	return nil
}

// renewOwn takes up, once a day, the certificate that the daemon makes for itself.
func (e *extraListeners) renewOwn(l *extraListener) error {
	if time.Now().Before(l.renewAt) {
		return nil
	}
	settings, err := e.settingsOf(*l.config.Load())
	if err == nil {
		l.renewAt = time.Now().Add(24 * time.Hour)
		l.set(*settings)
	}
	return err
}

func (e *extraListeners) restrictions(policy config.ListenerPolicy) server.Restrictions {
	return server.Restrictions{
		Fingerprints: policy.Fingerprints, ReadOnly: policy.ReadOnly, PrincipalForWrites: policy.PrincipalForWrites,
		Permissions: policy.Permissions, Tenant: policy.Tenant, CheckRevocation: e.daemon().certificates.CheckRevocation,
	}
}

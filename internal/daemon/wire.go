package daemon

import (
	"context"
	"log/slog"
	"time"

	"accountserver/actions/audit"
	"accountserver/actions/auth"
	"accountserver/actions/events"
	"accountserver/actions/resources"
	"accountserver/actions/users"
	"accountserver/internal/config"
	"accountserver/internal/pwhash"
)

// refreshInterval bounds how long a write by another process goes unseen.
const refreshInterval = 500 * time.Millisecond

// services is the topics that others build on.
type services struct {
	hasher    *pwhash.Hasher
	resources *resources.Service
	users     *users.Service
	auth      *auth.Service
	audit     *audit.Service
	events    *events.Service
}

// wire registers every topic with the pipeline. It starts nothing.
func (d *Daemon) wire(ctx context.Context) (err error) {
	p, c := d.pipeline, d.Config
	if d.hasher, err = pwhash.New(c.PwHash.HasherConfig()); err != nil {
		return err
	}
	d.resources = resources.Register(p, resources.Options{OwnerLimits: c.OwnerLimits, DefaultMailQuota: c.DefaultMailQuota})
	d.users = &users.Service{Pipeline: p, Resources: d.resources, Hasher: d.hasher, Lifetime: c.Expiry.Lifetime.Std()}
	d.users.Register()
	d.auth = &auth.Service{Pipeline: p, Hasher: d.hasher}
	d.auth.Register()
	d.audit = &audit.Service{Pipeline: p, Retention: c.Retention.Audit.Std()}
	d.audit.Register()
	d.events = &events.Service{Pipeline: p, Retention: c.Retention.Events.Std()}
	d.events.Register()
	return d.wireAccess(ctx)
}

// startTopics begins the background work.
func (d *Daemon) startTopics(context.Context) error {
	d.every(refreshInterval, "refresh", d.pipeline.Refresh)
	d.every(time.Hour, "prune", d.pipeline.Prune)
	d.every(time.Hour, "prune audit", d.audit.Prune)
	d.every(time.Hour, "prune events", d.events.Prune)
	if d.tls != nil && d.Config.HTTPServer.TLS.Cert == "" {
		d.every(24*time.Hour, "renew own certificate", func(context.Context) error { return d.loadTLS(d.loaded.Load()) })
	}
	return nil
}

func (d *Daemon) reloadTopics(loaded *config.Config) error {
	d.loaded.Store(loaded)
	return nil
}

// Check finds what loading a configuration does not, without opening anything.
func Check(loaded *config.Config, log *slog.Logger) error { return checkStore(loaded, log) }

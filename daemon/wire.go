package daemon

import (
	"context"
	"log/slog"
	"time"

	"accountserver/actions/access"
	"accountserver/actions/audit"
	"accountserver/actions/auth"
	"accountserver/actions/certs"
	"accountserver/actions/events"
	"accountserver/actions/expiry"
	"accountserver/actions/jobs"
	"accountserver/actions/resources"
	"accountserver/actions/users"
	"accountserver/daemon/config"
	"accountserver/internal/pwhash"
)

// services is the topics that others build on.
type services struct {
	hasher      *pwhash.Hasher
	jobs        *jobs.Runner
	resources   *resources.Service
	users       *users.Service
	access      *access.Service
	auth        *auth.Service
	events      *events.Service
	expiry      *expiry.Service
	certs       *certs.Service
	dns         dnsServices
	history     historyServices
	replication replicationState

	starters  []func(context.Context) error
	reloaders []func(*config.Config) error
}

// wire registers every topic with the pipeline, each after those that it uses.
// It starts nothing, and touches nothing outside: a command run on the host
// gets this far too.
func (d *Daemon) wire(ctx context.Context) error {
	for _, wire := range []func(context.Context) error{
		d.wireReplication, d.wireJobs, d.wireAccounts, d.wireAccess,
		d.wireCredentials, d.wireFederation, d.wireStudy, d.wireDNS, d.wireACME,
		d.wireExpiry, d.wireHistory, d.wireMail, d.wireWebhooks, d.wireOpenAPI,
		d.wirePKI, d.wireSSH, d.wireTransfer, d.wireMigration,
	} {
		if err := wire(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (d *Daemon) wireAccounts(context.Context) (err error) {
	p, c := d.pipeline, d.Config
	if d.hasher, err = pwhash.New(c.PwHash.HasherConfig()); err != nil {
		return err
	}
	d.resources = resources.Register(p, resources.Options{OwnerLimits: c.OwnerLimits, DefaultMailQuota: c.DefaultMailQuota})
	d.users = &users.Service{Pipeline: p, Resources: d.resources, Hasher: d.hasher, Lifetime: c.Expiry.Lifetime.Std()}
	d.users.Register()
	d.events = &events.Service{
		Pipeline: p, Retention: c.Retention.Events.Std(),
		Stopping: d.background.Done(), MaxWaiting: max(1, c.HTTPServer.MaxInflightRequests/2),
	}
	d.events.Register()
	auditLog := &audit.Service{Pipeline: p, Retention: c.Retention.Audit.Std()}
	auditLog.Register()
	d.pipeline.Every(time.Hour, "prune", p.Prune)
	d.pipeline.Every(time.Hour, "prune audit", auditLog.Prune)
	d.pipeline.Every(time.Hour, "prune events", d.events.Prune)
	return nil
}

// onStart has start run once d.server exists, and before the main listener opens.
func (d *Daemon) onStart(start func(context.Context) error) { d.starters = append(d.starters, start) }

// onReload has reload run on SIGHUP, with the configuration as it then is.
func (d *Daemon) onReload(reload func(*config.Config) error) {
	d.reloaders = append(d.reloaders, reload)
}

func (d *Daemon) startTopics(ctx context.Context) error {
	d.every(24*time.Hour, "renew own certificate", func(context.Context) error {
		if loaded := d.loaded.Load(); d.tls != nil && loaded.HTTPServer.TLS.Cert == "" {
			return d.loadTLS(loaded)
		}
		return nil
	})
	for _, start := range d.starters {
		if err := start(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (d *Daemon) reloadTopics(loaded *config.Config) error {
	d.loaded.Store(loaded)
	for _, reload := range d.reloaders {
		if err := reload(loaded); err != nil {
			return err
		}
	}
	return nil
}

// Check finds what loading a configuration does not, without opening anything.
func Check(loaded *config.Config, log *slog.Logger) error { return checkStore(loaded, log) }

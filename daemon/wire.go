package daemon

import (
	"context"
	"log/slog"
	"time"

	"accountserver/actions/audit"
	"accountserver/actions/events"
	"accountserver/actions/resources"
	"accountserver/actions/sshkeys"
	"accountserver/actions/study"
	"accountserver/actions/transfer"
	"accountserver/actions/users"
	"accountserver/backend"
	"accountserver/daemon/config"
	"accountserver/internal/pwhash"
)

// wire makes every part that the pipeline serves. It starts nothing, and touches
// nothing outside: a command run on the host gets this far too.
func (d *Daemon) wire(ctx context.Context) error {
	// A promoted follower may have a database that has never had a leader.
	d.pipeline.AtStart("bind the secret key", d.bindSecretKey)
	d.pipeline.AtStart("make the first administrator", d.ensureAdmin)
	d.wireClock()
	d.jobs = d.newJobs()
	d.wireOpenAPI()
	return d.wireTopics(ctx)
}

// wireTopics calls each topic's constructor, after those of the topics that it
// uses. A topic with clients, metrics or reloaded settings has a file of its own.
func (d *Daemon) wireTopics(ctx context.Context) error {
	p, c := d.pipeline, d.Config
	d.wireJournal()
	audit.New(p, audit.Options{Jobs: d.jobs, Retention: c.Retention.Audit.Std()})
	events.New(p, events.Options{
		Retention: c.Retention.Events.Std(), Stopping: d.background.Done(), MaxWaiting: max(1, c.HTTPServer.MaxInflightRequests/2),
	})
	study.New(p, study.Options{})

	hasher, err := pwhash.New(c.PwHash.HasherConfig())
	if err != nil {
		return err
	}
	accessService, err := d.newAccess()
	if err != nil {
		return err
	}
	mailHost := d.newMailHost(accessService)
	authService, err := d.newAuth(hasher, mailHost)
	if err != nil {
		return err
	}
	var firstKeys func(context.Context, string) (*backend.Encryption, error)
	if c.CredentialKeys.AutoEnableEncryption {
		firstKeys = authService.FirstKeys
	}
	resourceService := resources.New(p, resources.Options{OwnerLimits: c.OwnerLimits, DefaultMailQuota: c.DefaultMailQuota, MailHost: mailHost})
	userService := users.New(p, users.Options{Resources: resourceService, Hasher: hasher, FirstKeys: firstKeys, Lifetime: c.Expiry.Lifetime.Std()})
	transfer.New(p, transfer.Options{Users: userService, Resources: resourceService, Hasher: hasher, FirstKeys: firstKeys})
	if err := d.wireFederation(userService, authService); err != nil {
		return err
	}

	certService := d.newCerts(d.newDNS(resourceService))
	historyService, err := d.newHistory(authService)
	if err != nil {
		return err
	}
	if err := d.wireMail(authService, historyService, d.newExpiry(), certService); err != nil {
		return err
	}
	if err := d.wireWebhooks(); err != nil {
		return err
	}
	d.wirePKI(accessService)
	d.wireSSH(accessService)
	sshkeys.New(p, sshkeys.Options{Auth: authService})
	d.wireWeb(accessService)
	d.wireLDAPServer()
	return d.wireMigration(ctx)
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

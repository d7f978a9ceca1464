package daemon

import (
	"context"
	"log/slog"

	"accountserver/actions/audit"
	"accountserver/actions/events"
	"accountserver/actions/provisioning"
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
func (d *Daemon) wire() error {
	// A promoted follower may have a database that has never had a leader.
	d.pipeline.AtStart("bind the secret key", d.bindSecretKey)
	d.pipeline.AtStart("make the first administrator", d.ensureAdmin)
	d.wireClock()
	d.jobs = d.newJobs()
	d.wireOpenAPI()
	d.wireSettings()
	return d.wireTopics()
}

// wireTopics calls each topic's constructor, after those of the topics that it
// uses. A topic with clients or metrics has a file of its own.
func (d *Daemon) wireTopics() error {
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
	resourceService := resources.New(p, resources.Options{OwnerLimits: c.OwnerLimits, DefaultMailQuota: c.DefaultMailQuota, MailHost: mailHost})
	authService, err := d.newAuth(hasher, mailHost, resourceService)
	if err != nil {
		return err
	}
	var firstKeys func(context.Context, string) (*backend.Encryption, error)
	if c.CredentialKeys.AutoEnableEncryption {
		firstKeys = authService.FirstKeys
	}
	userService := users.New(p, users.Options{Resources: resourceService, Jobs: d.jobs, Hasher: hasher, FirstKeys: firstKeys, Lifetime: c.Expiry.Lifetime.Std()})
	transfer.New(p, transfer.Options{Users: userService, Resources: resourceService, Hasher: hasher, FirstKeys: firstKeys})
	provisioning.New(p, provisioning.Options{Passwords: c.SCIM.Passwords, DeleteUsers: c.SCIM.DeleteUsers})
	if err := d.wireFederation(userService, authService); err != nil {
		return err
	}

	if err := d.wireDatabases(resourceService, authService); err != nil {
		return err
	}
	if err := d.wireUserParts(); err != nil {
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
	d.wireOIDC(accessService, authService, mailHost)
	d.wireLDAPServer()
	d.wireMigration()
	return nil
}

// onStart has start run once d.server exists, and before any call reaches it. It runs
// again for each reload, on the new daemon. ctx may end when start returns.
func (d *Daemon) onStart(start func(context.Context) error) { d.starters = append(d.starters, start) }

// onListen has step run once this configuration is in force. It is for a socket, which
// outlives a configuration: step opens, changes or closes it.
func (d *Daemon) onListen(step func(context.Context) error) {
	d.socketSteps = append(d.socketSteps, step)
}

// Check finds what loading a configuration does not, without opening anything.
func Check(loaded *config.Config, log *slog.Logger) error { return checkStore(loaded, log) }

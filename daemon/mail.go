package daemon

import (
	netmail "net/mail"

	"accountserver/actions/auth"
	"accountserver/actions/bulk"
	"accountserver/actions/certs"
	"accountserver/actions/expiry"
	"accountserver/actions/history"
	"accountserver/actions/mail"
	"accountserver/actions/mail/mailtext"
	"accountserver/actions/selfservice"
	"accountserver/backend/smtp"
	"accountserver/daemon/config"
)

// wireMail also makes the topics that send mail through it.
func (d *Daemon) wireMail(authService *auth.Service, historyService *history.Service, expiryService *expiry.Service, certService *certs.Service) error {
	settings, err := mailSettings(d.Config.MailKeys)
	if err != nil {
		return err
	}
	service := mail.New(d.pipeline, mail.Options{
		Jobs: d.jobs, Auth: authService, History: historyService, Expiry: expiryService, Certs: certService, Settings: settings,
	})
	bulk.New(d.pipeline, bulk.Options{Jobs: d.jobs, Mail: service})
	allowed := d.Config.SelfService
	selfservice.New(d.pipeline, selfservice.Options{
		Auth: authService, Mail: service, Export: allowed.Export, ListGroups: allowed.ListGroups, Renew: allowed.Renew, Delete: allowed.Delete,
		Lifetime: d.Config.Expiry.Lifetime.Std(), DeleteGrace: allowed.DeleteGrace.Std(),
	})
	return nil
}

func mailSettings(keys config.MailKeys) (settings *mail.Settings, err error) {
	settings = &mail.Settings{Links: mail.Links(keys.Mail.Links), TenantLinks: map[string]mail.Links{}}
	settings.InvitationLifetime = keys.Mail.InvitationLifetime.Std()
	for tenant, links := range keys.Mail.TenantLinks {
		settings.TenantLinks[tenant] = mail.Links(links)
	}
	if keys.SMTP == nil {
		return settings, nil
	}
	if settings.Texts, err = mailtext.Load(string(keys.Mail.TemplatesDir)); err != nil {
		return nil, err
	}
	settings.Mailer, err = mailSender(keys.SMTP)
	return settings, err
}

func mailSender(c *config.SMTP) (sender *smtp.Sender, err error) {
	sender = &smtp.Sender{Hello: c.Helo, Implicit: c.TLS == config.SMTPImplicit, Username: c.Username, Password: c.Password.Reveal()}
	sender.Host, sender.Port = c.HostPort()
	if c.TLS != config.SMTPNoTLS {
		if sender.TLS, err = (config.ClientTLS{CA: c.CA}).Build(); err != nil {
			return nil, err
		}
		sender.TLS.ServerName = sender.Host
	}
	sender.From, err = netmail.ParseAddress(c.From)
	return sender, err
}

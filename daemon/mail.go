package daemon

import (
	netmail "net/mail"

	"accountserver/actions/auth"
	"accountserver/actions/certs"
	"accountserver/actions/expiry"
	"accountserver/actions/history"
	"accountserver/actions/mail"
	"accountserver/actions/mail/mailtext"
	"accountserver/backend/smtp"
	"accountserver/daemon/config"
)

func (d *Daemon) wireMail(authService *auth.Service, historyService *history.Service, expiryService *expiry.Service, certService *certs.Service) error {
	settings, err := mailSettings(d.Config.MailKeys)
	if err != nil {
		return err
	}
	mail.New(d.pipeline, mail.Options{
		Jobs: d.jobs, Auth: authService, History: historyService, Expiry: expiryService, Certs: certService, Settings: settings,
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

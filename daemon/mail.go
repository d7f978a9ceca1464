package daemon

import (
	"context"
	netmail "net/mail"

	"accountserver/actions/mail"
	"accountserver/actions/mail/mailtext"
	"accountserver/backend/smtp"
	"accountserver/daemon/config"
)

func (d *Daemon) wireMail(context.Context) error {
	settings, err := mailSettings(d.Config.MailKeys)
	if err != nil {
		return err
	}
	service := mail.Register(d.pipeline, d.jobs, d.auth, settings)
	d.onReload(func(loaded *config.Config) error {
		settings, err := mailSettings(loaded.MailKeys)
		if err == nil {
			service.Configure(settings)
		}
		return err
	})
	d.history.OnNewDevice(service.NewDevice)
	d.expiry.OnNotice(service.AccountExpiring)
	d.certs.OnExpiring(service.CertificateNotice(mailtext.CertificateExpiring))
	d.certs.OnRenewalFailed(service.CertificateNotice(mailtext.RenewalFailed))
	return nil
}

func mailSettings(keys config.MailKeys) (settings *mail.Settings, err error) {
	settings = &mail.Settings{Links: mail.Links(keys.Mail.Links), TenantLinks: map[string]mail.Links{}}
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
	sender = &smtp.Sender{Implicit: c.TLS == config.SMTPImplicit, Username: c.Username, Password: c.Password.Reveal()}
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

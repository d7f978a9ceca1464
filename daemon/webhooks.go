package daemon

import (
	"crypto/tls"

	"accountserver/actions/webhooks"
	"accountserver/backend/webhook"
)

func (d *Daemon) wireWebhooks() (err error) {
	var endpoints []webhooks.Endpoint
	for _, hook := range d.Config.WebhookKeys.Webhooks {
		var security *tls.Config
		if hook.TLS != nil {
			if security, err = hook.TLS.Build(); err != nil {
				return err
			}
		}
		sender, err := webhook.NewSender(hook.URL.Reveal(), hook.Secret.Reveal(), security)
		if err != nil {
			return err
		}
		d.onStop(sender.Close)
		endpoints = append(endpoints, webhooks.Endpoint{Name: hook.Name, Types: hook.Types, Shards: hook.Shards, Tenants: hook.Tenants, Send: sender.Send})
	}
	webhooks.New(d.pipeline, webhooks.Options{Jobs: d.jobs, Endpoints: endpoints})
	return nil
}

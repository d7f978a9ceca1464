package config

import (
	"encoding/base64"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	"accountserver/validators"
)

const minWebhookSecretBytes = 24

// WebhookKeys is the top-level key of webhooks.
type WebhookKeys struct {
	Webhooks []Webhook `yaml:"webhooks"`
}

func (k *WebhookKeys) check(c *checker) {
	names := map[string]bool{}
	for i, hook := range k.Webhooks {
		if hook.Name != "" && names[hook.Name] {
			c.fault(fmt.Sprintf("webhooks[%d].name", i), "is the name of an earlier webhook")
		}
		names[hook.Name] = true
	}
}

// Webhook is an endpoint that is sent events.
type Webhook struct {
	// Name ties the waiting deliveries to the endpoint, so that its URL can change.
	Name string `yaml:"name"`
	// URL is a Secret because it may hold a token.
	URL        Secret     `yaml:"url"`
	Secret     Secret     `yaml:"secret"`
	SecretFile Path       `yaml:"secret_file"`
	TLS        *ClientTLS `yaml:"tls" alias:"tls_config"`
	// An empty filter lets every event through.
	Types   []string `yaml:"types"`
	Shards  []string `yaml:"shards"`
	Tenants []string `yaml:"tenants"`
}

func (w *Webhook) check(c *checker) {
	var err error
	if w.Name, err = validators.Label(w.Name); err != nil {
		c.fault("name", "%s", err)
	}
	address, err := url.Parse(w.URL.Reveal())
	if err != nil || address.Host == "" || address.Scheme != "https" && address.Scheme != "http" {
		c.fault("url", "must be an http or https URL")
	} else if host := address.Hostname(); address.Scheme == "http" && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		c.warn("url", "is plain HTTP, so users' names cross the network in clear")
	}
	source := c.secretOrFile("secret", &w.Secret, w.SecretFile)
	if key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(w.Secret.Reveal(), "whsec_")); err != nil || len(key) < minWebhookSecretBytes {
		c.fault(source, "must be whsec_ and %d or more bytes in base64, as `openssl rand -base64 32` writes them", minWebhookSecretBytes)
	}
	c.notBlank("types", w.Types)
	if slices.ContainsFunc(w.Types, func(t string) bool { return strings.Contains(strings.TrimSuffix(t, "*"), "*") }) {
		c.fault("types", "may have * only at the end of each, as in user.*")
	}
	c.notBlank("shards", w.Shards)
	// Events carry a tenant's name in its canonical form.
	for i, tenant := range w.Tenants {
		if w.Tenants[i], err = validators.Label(tenant); err != nil {
			c.fault(indexed("tenants", i), "%v", err)
		}
	}
}

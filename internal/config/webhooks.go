package config

// WebhookKeys is the topic's top-level keys.
type WebhookKeys struct{}

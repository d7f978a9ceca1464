package config

// MailKeys is the topic's top-level keys.
type MailKeys struct{}

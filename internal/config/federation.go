package config

// FederationKeys is the topic's top-level keys.
type FederationKeys struct{}

package config

// CredentialKeys is the topic's top-level keys.
type CredentialKeys struct{}

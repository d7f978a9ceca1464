package config

// LDAPKeys is the topic's top-level keys.
type LDAPKeys struct{}

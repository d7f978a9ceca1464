package config

// DNSKeys is the topic's top-level keys.
type DNSKeys struct{}

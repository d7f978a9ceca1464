package config

// AccessKeys is the topic's top-level keys.
type AccessKeys struct{}

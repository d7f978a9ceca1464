package config

// ListenerKeys is the topic's top-level keys.
type ListenerKeys struct{}

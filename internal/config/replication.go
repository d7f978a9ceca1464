package config

// ReplicationKeys is the topic's top-level keys.
type ReplicationKeys struct{}

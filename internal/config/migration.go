package config

// MigrationKeys is the topic's top-level keys.
type MigrationKeys struct{}

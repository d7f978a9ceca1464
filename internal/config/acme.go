package config

// ACMEKeys is the topic's top-level keys.
type ACMEKeys struct{}

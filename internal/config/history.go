package config

// HistoryKeys is the topic's top-level keys.
type HistoryKeys struct{}

package backend

// FederationTables holds the topic's rows.
type FederationTables interface{}

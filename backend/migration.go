package backend

// MigrationTables holds the topic's rows.
type MigrationTables interface{}

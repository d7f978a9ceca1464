package backend

// CredentialTables holds the topic's rows.
type CredentialTables interface{}

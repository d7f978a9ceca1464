package backend

// PKITables holds the topic's rows.
type PKITables interface{}

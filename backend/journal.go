package backend

// JournalTables holds the topic's rows.
type JournalTables interface{}

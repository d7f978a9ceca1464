package backend

// HistoryTables holds the topic's rows.
type HistoryTables interface{}

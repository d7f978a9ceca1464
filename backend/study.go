package backend

// StudyTables holds the topic's rows.
type StudyTables interface{}

package backend

// MailTables holds the topic's rows.
type MailTables interface{}

package backend

// DNSTables holds the topic's rows.
type DNSTables interface{}

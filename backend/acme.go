package backend

// ACMETables holds the topic's rows.
type ACMETables interface{}

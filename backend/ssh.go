package backend

// SSHTables holds the topic's rows.
type SSHTables interface{}

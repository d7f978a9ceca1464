package daemon

import "context"

// historyServices is what other topics use of the login history.
type historyServices struct{}

func (d *Daemon) wireHistory(context.Context) error { return nil }

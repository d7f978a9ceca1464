package daemon

import "context"

func (d *Daemon) wireHistory(context.Context) error { return nil }

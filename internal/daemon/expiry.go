package daemon

import "context"

func (d *Daemon) wireExpiry(context.Context) error { return nil }

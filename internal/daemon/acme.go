package daemon

import "context"

func (d *Daemon) wireACME(context.Context) error { return nil }

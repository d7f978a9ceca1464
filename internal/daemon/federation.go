package daemon

import "context"

func (d *Daemon) wireFederation(context.Context) error { return nil }

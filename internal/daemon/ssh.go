package daemon

import "context"

func (d *Daemon) wireSSH(context.Context) error { return nil }

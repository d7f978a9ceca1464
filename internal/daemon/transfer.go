package daemon

import "context"

func (d *Daemon) wireTransfer(context.Context) error { return nil }

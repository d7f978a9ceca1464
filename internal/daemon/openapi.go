package daemon

import "context"

func (d *Daemon) wireOpenAPI(context.Context) error { return nil }

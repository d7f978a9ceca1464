package daemon

import "context"

func (d *Daemon) wireMail(context.Context) error { return nil }

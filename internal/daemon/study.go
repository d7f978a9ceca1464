package daemon

import "context"

func (d *Daemon) wireStudy(context.Context) error { return nil }

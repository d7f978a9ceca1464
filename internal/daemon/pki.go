package daemon

import "context"

func (d *Daemon) wirePKI(context.Context) error { return nil }

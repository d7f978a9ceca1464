package daemon

import "context"

func (d *Daemon) wireMigration(context.Context) error { return nil }

package daemon

import "context"

func (d *Daemon) wireWebhooks(context.Context) error { return nil }

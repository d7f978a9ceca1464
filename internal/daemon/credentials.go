package daemon

import (
	"context"

	"accountserver/actions/auth"
)

func (d *Daemon) wireCredentials(context.Context) error {
	d.auth = &auth.Service{Pipeline: d.pipeline, Hasher: d.hasher}
	d.auth.Register()
	return nil
}

package daemon

import (
	"context"

	"accountserver/actions/transfer"
)

func (d *Daemon) wireTransfer(context.Context) error {
	transfer.Register(d.pipeline, d.users)
	return nil
}

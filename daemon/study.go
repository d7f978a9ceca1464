package daemon

import (
	"context"

	"accountserver/actions/study"
)

func (d *Daemon) wireStudy(context.Context) error {
	study.Register(d.pipeline)
	return nil
}

package daemon

import (
	"context"

	"accountserver/actions/sshca"
	"accountserver/actions/sshhosts"
)

func (d *Daemon) wireSSH(context.Context) error {
	authorities := sshca.Register(d.pipeline, d.access)
	sshhosts.Register(d.pipeline, d.access)
	d.onStart(func(context.Context) error {
		d.serveRevocations("GET /ssh/{ca}/krl", "application/octet-stream", authorities.KRL)
		return nil
	})
	return nil
}

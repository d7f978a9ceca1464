package daemon

import (
	"context"

	"accountserver/actions/access"
	"accountserver/actions/sshca"
	"accountserver/actions/sshhosts"
)

func (d *Daemon) wireSSH(accessService *access.Service) {
	authorities := sshca.New(d.pipeline, sshca.Options{Access: accessService})
	sshhosts.New(d.pipeline, sshhosts.Options{Access: accessService})
	d.onStart(func(context.Context) error {
		d.serveRevocations("GET /ssh/{ca}/krl", "application/octet-stream", authorities.KRL)
		return nil
	})
}

package daemon

import (
	"context"
	"net/http"

	"accountserver/actions/sshca"
	"accountserver/actions/sshhosts"
)

func (d *Daemon) wireSSH(context.Context) error {
	authorities := sshca.Register(d.pipeline, d.access)
	sshhosts.Register(d.pipeline, d.access)
	d.onStart(func(context.Context) error {
		d.server.HandlePublic("GET /ssh/{ca}/krl", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			ctx, cancel := context.WithTimeout(r.Context(), d.server.RequestTimeout)
			defer cancel()
			list, err := authorities.KRL(ctx, r.PathValue("ca"))
			if err != nil {
				d.server.Fail(w, err)
				return
			}
			w.Header().Set("Content-Type", "application/octet-stream")
			w.Header().Set("Cache-Control", "no-cache")
			// A failure to write means that the client has gone.
			_, _ = w.Write(list)
		}))
		return nil
	})
	return nil
}

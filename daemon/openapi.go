package daemon

import (
	"context"
	"net/http"
	"sync"

	"accountserver/api"
	"accountserver/server/rpc/apidoc"
)

func (d *Daemon) wireOpenAPI() {
	// Most daemons are never asked for it.
	document := sync.OnceValues(func() ([]byte, error) { return apidoc.OpenAPI(api.Calls()) })
	d.onStart(func(context.Context) error {
		d.server.HandlePublic("GET /openapi.json", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			text, err := document()
			if err != nil {
				d.server.Fail(w, err)
				return
			}
			w.Header().Set("Content-Type", "application/json")
			_, _ = w.Write(text)
		}))
		return nil
	})
}

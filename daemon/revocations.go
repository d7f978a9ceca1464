package daemon

import (
	"context"
	"net/http"
)

// serveRevocations serves the revocation list of the CA that a pattern's {ca}
// names. A follower relays the leader's, since its own database may lag.
func (d *Daemon) serveRevocations(pattern, contentType string, listOf func(ctx context.Context, ca string) ([]byte, error)) {
	d.server.HandlePublic(pattern, d.server.FromLeader(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), d.server.RequestTimeout)
		defer cancel()
		list, err := listOf(ctx, r.PathValue("ca"))
		if err != nil {
			d.server.Fail(w, err)
			return
		}
		w.Header().Set("Content-Type", contentType)
		w.Header().Set("Cache-Control", "no-cache")
		// A failure to write means that the client has gone.
		_, _ = w.Write(list)
	})))
}

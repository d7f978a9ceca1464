package daemon

import (
	"context"
	"encoding/pem"
	"net/http"

	"accountserver/actions/pki"
)

func (d *Daemon) wirePKI(context.Context) error {
	authorities := pki.Register(d.pipeline, d.access)
	d.onStart(func(context.Context) error {
		d.server.HandlePublic("GET /pki/{ca}/crl", d.serveCRL(authorities, "application/pkix-crl", func(der []byte) []byte { return der }))
		d.server.HandlePublic("GET /pki/{ca}/crl.pem", d.serveCRL(authorities, "application/x-pem-file", func(der []byte) []byte {
			return pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der})
		}))
		return nil
	})
	d.wireListeners(authorities)
	return nil
}

func (d *Daemon) serveCRL(authorities *pki.Service, contentType string, encode func(der []byte) []byte) http.Handler {
	return d.server.FromLeader(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), d.server.RequestTimeout)
		defer cancel()
		list, err := authorities.CRL(ctx, r.PathValue("ca"))
		if err != nil {
			d.server.Fail(w, err)
			return
		}
		w.Header().Set("Content-Type", contentType)
		w.Header().Set("Cache-Control", "no-cache")
		// A failure to write means that the client has gone.
		_, _ = w.Write(encode(list))
	}))
}

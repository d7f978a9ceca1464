package daemon

import (
	"context"
	"encoding/pem"

	"accountserver/actions/access"
	"accountserver/actions/pki"
)

func (d *Daemon) wirePKI(accessService *access.Service) {
	authorities := pki.New(d.pipeline, pki.Options{Access: accessService})
	d.certificates = authorities
	d.onStart(func(context.Context) error {
		d.serveRevocations("GET /pki/{ca}/crl", "application/pkix-crl", authorities.CRL)
		d.serveRevocations("GET /pki/{ca}/crl.pem", "application/x-pem-file", func(ctx context.Context, ca string) ([]byte, error) {
			der, err := authorities.CRL(ctx, ca)
			return pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der}), err
		})
		return nil
	})
	d.wireListeners()
}

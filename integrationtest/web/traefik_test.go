//go:build peers

package web_test

import (
	"fmt"
	"testing"

	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestPeerTraefik(t *testing.T) {
	x := staffSite(t)
	addr := x.freeAddr()
	x.install("web/traefik.yml", "127.0.0.1:4040", x.Addr, "/etc/traefik/accountserver-ca.pem", x.serverCA(), "127.0.0.1:8080", x.application(), "www.example.org", "127.0.0.1")
	x.write("web/tls.yml", fmt.Sprintf("tls: {stores: {default: {defaultCertificate: {certFile: %q, keyFile: %q}}}}", x.certificate.CertFile, x.certificate.KeyFile))
	x.logOnFailure(servers.StartProcess(t, listening("tcp", addr), []string{"ACCOUNT_KEY=" + x.key}, "traefik",
		"--global.checknewversion=false", "--global.sendanonymoususage=false", "--entrypoints.web.address="+addr, "--providers.file.directory="+x.in("web")))
	visitor := x.visitor(addr)
	// Traefik listens before it has read its files.
	h.Eventually(t, func() error {
		if response := visitor.Get("/staff/"); response.Status != 401 {
			return fmt.Errorf("got %d: %w", response.Status, response.Err)
		}
		return nil
	})
	x.checkStaffOnly(visitor)
}

//go:build !short

package certfiles_test

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"accountserver/internal/certfiles"
)

func TestOpenSSLAndCurlAcceptIt(t *testing.T) {
	dir := t.TempDir()
	certFile, keyFile, err := certfiles.EnsureServerCertificate(dir, nil, time.Now())
	must(t, err)
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	must(t, err)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	server.TLS = &tls.Config{Certificates: []tls.Certificate{pair}}
	server.StartTLS()
	defer server.Close()

	ca := filepath.Join(dir, certfiles.CAFile)
	for _, command := range [][]string{
		{"openssl", "verify", "-x509_strict", "-purpose", "sslserver", "-CAfile", ca, certFile},
		{"curl", "--silent", "--show-error", "--fail", "--noproxy", "127.0.0.1", "--cacert", ca, server.URL},
	} {
		if out, err := exec.CommandContext(t.Context(), command[0], command[1:]...).CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%s", command[0], err, out)
		}
	}
}

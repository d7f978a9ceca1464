package servers

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

// Pebble is an ACME CA on 127.0.0.1. A restart forgets its accounts and its root.
type Pebble struct {
	*Process
	// URL is without a path. CAFile is what to trust when talking to it.
	URL, DirectoryURL, CAFile string

	managementURL string
}

// StartPebble starts a CA that asks the name server at dnsAddr, on 127.0.0.1.
// env holds settings such as "PEBBLE_WFE_NONCEREJECT=30".
func StartPebble(t testing.TB, dnsAddr string, env ...string) *Pebble {
	t.Helper()
	_, dnsPort, err := net.SplitHostPort(dnsAddr)
	if err != nil {
		t.Fatal(err)
	}
	dir, port, managementPort := t.TempDir(), FreePort(t), FreePort(t)
	p := &Pebble{URL: "https://" + loopback(port), managementURL: "https://" + loopback(managementPort), CAFile: filepath.Join(dir, "tls.crt")}
	p.DirectoryURL = p.URL + "/dir"
	ready := func() error {
		if _, err := p.get(p.DirectoryURL); err != nil {
			return err
		}
		_, err := p.get(p.managementURL + "/roots/0")
		return err
	}
	p.Process = StartProcess(t, ready, env, "bash", "-c", script("pebble.sh"), "pebble.sh", dir, strconv.Itoa(port), strconv.Itoa(managementPort), dnsPort)
	return p
}

// Transport trusts this server, and keeps no connection.
func (p *Pebble) Transport() (*http.Transport, error) {
	text, err := os.ReadFile(p.CAFile)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(text)
	return &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, DisableKeepAlives: true}, err
}

func (p *Pebble) get(url string) ([]byte, error) {
	transport, err := p.Transport()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, http.NoBody)
	if err != nil {
		return nil, err
	}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answers %s", url, response.Status)
	}
	return io.ReadAll(response.Body)
}

// Roots is what the certificates that it issues lead to.
func (p *Pebble) Roots(t testing.TB) *x509.CertPool {
	t.Helper()
	text, err := p.get(p.managementURL + "/roots/0")
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(text) {
		t.Fatalf("Pebble gave no root: %v", err)
	}
	return roots
}

// Status is "Valid" or "Revoked", for a serial number in hex.
func (p *Pebble) Status(serial string) (string, error) {
	text, err := p.get(p.managementURL + "/cert-status-by-serial/" + serial)
	if err != nil {
		return "", err
	}
	var reply struct{ Status string }
	err = json.Unmarshal(text, &reply)
	return reply.Status, err
}

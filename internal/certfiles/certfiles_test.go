package certfiles_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"accountserver/internal/certfiles"
)

const day = 24 * time.Hour

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, dir, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	must(t, err)
	return data
}

// ensure returns the server certificate, having verified it as a client would.
func ensure(t *testing.T, dir string, now time.Time, hosts ...string) *x509.Certificate {
	t.Helper()
	certFile, keyFile, err := certfiles.EnsureServerCertificate(dir, hosts, now)
	must(t, err)
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	must(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(read(t, dir, "ca.pem"))
	for _, host := range []string{"localhost", "127.0.0.1", "::1"} {
		_, err := pair.Leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: host, CurrentTime: now})
		must(t, err)
	}
	return pair.Leaf
}

func TestFirstStart(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "tls")
	cert := ensure(t, dir, start,
		"Accounts.Example.COM.", "bücher.example", "db_1", "*.example.net", "localhost", "",
		"192.0.2.1", "[2001:db8::1]", "::ffff:127.0.0.1", "0.0.0.0", "::")

	want := []string{"localhost", "accounts.example.com", "xn--bcher-kva.example", "db_1", "*.example.net"}
	if !slices.Equal(cert.DNSNames, want) {
		t.Errorf("names = %q, want %q", cert.DNSNames, want)
	}
	if len(cert.IPAddresses) != 4 || cert.VerifyHostname("192.0.2.1") != nil || cert.VerifyHostname("2001:db8::1") != nil {
		t.Errorf("addresses = %v, want loopback and the two given", cert.IPAddresses)
	}
	for _, name := range []string{"ca.key", "server.key"} {
		info, err := os.Stat(filepath.Join(dir, name))
		must(t, err)
		if info.Mode().Perm() != 0o600 {
			t.Errorf("%s has mode %v, want 0600", name, info.Mode())
		}
	}
}

func TestLaterStartKeepsTheCA(t *testing.T) {
	end := ensure(t, t.TempDir(), start).NotAfter
	other := t.TempDir()
	ensure(t, other, start, "a.example")

	for _, c := range []struct {
		name     string
		now      time.Time
		hosts    []string
		replaced []string // by the files of another installation
		removed  string
		reissued bool
	}{
		{name: "same hosts", now: start, hosts: []string{"A.example"}},
		{name: "fewer hosts", now: start},
		{name: "31 days left", now: end.Add(-31 * day)},
		{name: "29 days left", now: end.Add(-29 * day), reissued: true},
		{name: "expired", now: end.Add(day), reissued: true},
		{name: "new name", now: start, hosts: []string{"b.example"}, reissued: true},
		{name: "new address", now: start, hosts: []string{"192.0.2.1"}, reissued: true},
		{name: "wrong key", now: start, replaced: []string{"server.key"}, reissued: true},
		{name: "wrong issuer", now: start, replaced: []string{"server.key", "server.pem"}, reissued: true},
		{name: "no key", now: start, removed: "server.key", reissued: true},
		{name: "no certificate", now: start, removed: "server.pem", reissued: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			before, ca := ensure(t, dir, start, "a.example"), read(t, dir, "ca.pem")
			for _, name := range c.replaced {
				must(t, os.WriteFile(filepath.Join(dir, name), read(t, other, name), 0o600))
			}
			if c.removed != "" {
				must(t, os.Remove(filepath.Join(dir, c.removed)))
			}
			after := ensure(t, dir, c.now, c.hosts...)
			if reissued := !after.Equal(before); reissued != c.reissued {
				t.Errorf("reissued = %v, want %v", reissued, c.reissued)
			}
			for _, host := range c.hosts {
				must(t, after.VerifyHostname(host))
			}
			if !bytes.Equal(ca, read(t, dir, "ca.pem")) {
				t.Error("the CA changed")
			}
		})
	}
}

func TestCrashBeforeTheCACertificate(t *testing.T) {
	dir := t.TempDir()
	ensure(t, dir, start)
	must(t, os.Remove(filepath.Join(dir, "ca.pem")))
	ensure(t, dir, start)
}

func TestUnusableCAIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	ensure(t, dir, start)
	ca := read(t, dir, "ca.pem")
	refused := func(now time.Time, want string) {
		t.Helper()
		_, _, err := certfiles.EnsureServerCertificate(dir, nil, now)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
		if !bytes.Equal(ca, read(t, dir, "ca.pem")) {
			t.Error("the CA changed")
		}
	}
	refused(start.AddDate(21, 0, 0), "the clock says 2051")
	must(t, os.Remove(filepath.Join(dir, "ca.key")))
	refused(start, "no such file")
}

func TestBadHosts(t *testing.T) {
	for _, host := range []string{"a b", "a..example", "example.com:443", "a.*.example", "a\x00", "\xff", "."} {
		if _, _, err := certfiles.EnsureServerCertificate(t.TempDir(), []string{host}, start); err == nil {
			t.Errorf("%q was accepted", host)
		}
	}
}

func TestFirstStartsAtOnceAgree(t *testing.T) {
	dir := t.TempDir()
	seen := make([][]byte, 8)
	var wg sync.WaitGroup
	for i := range seen {
		wg.Go(func() {
			certFile, _, err := certfiles.EnsureServerCertificate(dir, nil, start)
			if err == nil {
				seen[i], err = os.ReadFile(certFile)
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	ensure(t, dir, start)
	for i, cert := range seen {
		if !bytes.Equal(cert, read(t, dir, "server.pem")) {
			t.Errorf("caller %d saw another certificate", i)
		}
	}
}

package servers

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-ldap/ldap/v3"
)

// The names and the password that every slapd has.
const (
	SlapdSuffix = "dc=example,dc=com"
	// SlapdService may write everything, under the size limit of 500.
	SlapdService = "cn=service," + SlapdSuffix
	// SlapdAdmin is the root DN.
	SlapdAdmin    = "cn=admin," + SlapdSuffix
	SlapdPassword = "secret"
)

// Slapd is an OpenLDAP server on 127.0.0.1 with the stock schemas. Restart keeps
// the data and the port.
type Slapd struct {
	*Process
	Addr, URI string

	bases atomic.Int64
}

// StartSlapd starts a server for one test to stop, break or configure with
// lines for the database section of slapd.conf.
func StartSlapd(t testing.TB, lines ...string) *Slapd {
	t.Helper()
	s, err := startSlapd(t.TempDir(), lines)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Kill)
	return s
}

// StartSlapdTLS starts a server that offers StartTLS, and ldaps at the URI returned.
func StartSlapdTLS(t testing.TB, certificate *Certificate) (s *Slapd, ldaps string) {
	t.Helper()
	ldaps = "ldaps://" + loopback(FreePort(t))
	lines := []string{"TLSCertificateFile " + certificate.CertFile, "TLSCertificateKeyFile " + certificate.KeyFile}
	s, err := startSlapd(t.TempDir(), lines, "SLAPD_LISTEN="+ldaps)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Kill)
	return s, ldaps
}

func startSlapd(dir string, lines []string, env ...string) (*Slapd, error) {
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	s := &Slapd{Addr: loopback(port), URI: "ldap://" + loopback(port)}
	s.Process = &Process{
		label: "slapd",
		name:  "bash",
		args:  []string{"-c", script("slapd.sh"), "slapd.sh", dir, strconv.Itoa(port)},
		env:   append(env, "SLAPD_EXTRA="+strings.Join(lines, "\n")),
		ready: func() error { return s.Bind(SlapdAdmin, SlapdPassword) },
	}
	if err := s.start(); err != nil {
		return nil, err
	}
	return s, nil
}

// Bind makes a simple bind on a new connection.
func (s *Slapd) Bind(dn, password string) error {
	conn, err := ldap.DialURL(s.URI)
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Bind(dn, password)
}

// Admin returns a connection of the root DN, which is closed at clean-up.
func (s *Slapd) Admin(t testing.TB) *ldap.Conn {
	t.Helper()
	conn, err := ldap.DialURL(s.URI)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	if err := conn.Bind(SlapdAdmin, SlapdPassword); err != nil {
		t.Fatal(err)
	}
	return conn
}

// NewBase returns a base DN of the test's own, with an empty ou=People below it.
func (s *Slapd) NewBase(t testing.TB) string {
	t.Helper()
	conn, dn := s.Admin(t), SlapdSuffix
	for _, unit := range []string{fmt.Sprintf("test%d", s.bases.Add(1)), "People"} {
		dn = "ou=" + unit + "," + dn
		request := ldap.NewAddRequest(dn, nil)
		request.Attribute("objectClass", []string{"organizationalUnit"})
		if err := conn.Add(request); err != nil {
			t.Fatalf("add %s: %v", dn, err)
		}
	}
	return strings.TrimPrefix(dn, "ou=People,")
}

var sharedSlapd lazySlapd

// SharedSlapd returns the test binary's server, which starts at first use. A
// test keeps to a NewBase, and the package's TestMain must call Main.
func SharedSlapd(t testing.TB) *Slapd {
	t.Helper()
	return sharedSlapd.get(t, func(dir string) (*Slapd, error) { return startSlapd(dir, []string{sharedIndexes}) })
}

const sharedIndexes = "index uidNumber,entryUUID,documentIdentifier eq"

func (l *lazySlapd) get(t testing.TB, start func(dir string) (*Slapd, error)) *Slapd {
	t.Helper()
	l.once.Do(func() {
		if l.dir, l.err = os.MkdirTemp("", "accountserver-slapd-"); l.err == nil {
			l.server, l.err = start(l.dir)
		}
	})
	if l.err != nil {
		t.Fatal(l.err)
	}
	return l.server
}

type lazySlapd struct {
	once   sync.Once
	dir    string
	server *Slapd
	err    error
}

// stop is called when no test runs any more.
func (l *lazySlapd) stop() {
	if l.server != nil {
		l.server.Kill()
	}
	if l.dir != "" {
		_ = os.RemoveAll(l.dir)
	}
}

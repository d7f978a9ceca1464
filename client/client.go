// Package client calls an account server from Go.
//
// Every call that package api declares goes through [Do], or for a list through
// [Items] or [Pages]. A refusal is an *accountserver.Error, which holds the
// faulty fields and works with errors.Is(err, accountserver.CodeNotFound).
//
// The client retries what is worth it, makes each write safe to retry, moves to
// another URL when one fails, and reads its own writes on any of them.
package client

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Config says where the server is, and who calls it. Only URLs is needed.
type Config struct {
	// URLs are nodes of one installation, such as https://127.0.0.1:4040. The
	// client stays with one until it fails.
	URLs []string
	// Token is an API key, a login session's token or an SSO ticket.
	Token string
	// CAFile holds the authorities to trust, in PEM, in place of the system's.
	CAFile string
	// CertFile and CertKeyFile are a client certificate and its key, in PEM.
	CertFile, CertKeyFile string
	// Transport replaces the client's own, and so excludes the three files.
	Transport http.RoundTripper
	// Attempts is how often a call is tried on each URL: 4 by default.
	Attempts int
	// Timeout bounds each attempt: 90 seconds by default. A context bounds a whole call.
	Timeout time.Duration
}

// Client is safe for concurrent use. Make one, and keep it.
type Client struct {
	token string
	*nodes
}

// nodes is what a client shares with those made from it by WithToken.
type nodes struct {
	urls     []string
	http     *http.Client
	attempts int
	// current is the index of the URL that last answered.
	current atomic.Int64

	mutex    sync.Mutex
	revision string
}

// New checks config and reads its files. It does not connect.
func New(config Config) (*Client, error) {
	if len(config.URLs) == 0 {
		return nil, errors.New("a client needs a URL")
	}
	if config.Attempts < 0 || config.Timeout < 0 {
		return nil, errors.New("neither the attempts nor the time-out may be negative")
	}
	n := &nodes{attempts: cmp.Or(config.Attempts, 4)}
	for _, text := range config.URLs {
		u, err := url.Parse(text)
		if err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Host == "" || u.User != nil || strings.ContainsAny(text, "?#") {
			// The text is not shown, since it may hold a password.
			return nil, errors.New("a URL must be like https://HOST:PORT, with no user and no query")
		}
		n.urls = append(n.urls, strings.TrimRight(text, "/"))
	}
	transport, err := config.transport()
	if err != nil {
		return nil, err
	}
	n.http = &http.Client{
		Transport: transport, Timeout: cmp.Or(config.Timeout, 90*time.Second),
		// A redirect would take the passwords in a body wherever it pointed.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return (&Client{nodes: n}).WithToken(config.Token), nil
}

func (c Config) transport() (http.RoundTripper, error) {
	if c.Transport != nil {
		if c.CAFile != "" || c.CertFile != "" || c.CertKeyFile != "" {
			return nil, errors.New("a Transport has TLS settings of its own: give it or the files, not both")
		}
		return c.Transport, nil
	}
	security := &tls.Config{}
	if c.CAFile != "" {
		pem, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, fmt.Errorf("reading the CA: %w", err)
		}
		if security.RootCAs = x509.NewCertPool(); !security.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no certificate in PEM", c.CAFile)
		}
	}
	if c.CertFile != "" || c.CertKeyFile != "" {
		pair, err := tls.LoadX509KeyPair(c.CertFile, cmp.Or(c.CertKeyFile, c.CertFile))
		if err != nil {
			return nil, fmt.Errorf("reading the client certificate: %w", err)
		}
		security.Certificates = []tls.Certificate{pair}
	}
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: 5 * time.Second}).DialContext,
		TLSClientConfig: security, TLSHandshakeTimeout: 10 * time.Second,
		MaxIdleConnsPerHost: 64, IdleConnTimeout: time.Minute,
	}, nil
}

// WithToken returns a client that calls as someone else, such as a user who has
// signed in. It is cheap, and shares c's connections and Revision.
func (c *Client) WithToken(token string) *Client {
	return &Client{token: strings.TrimSpace(token), nodes: c.nodes}
}

// Close closes the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Revision returns the latest revision that c has been sent, which covers all its
// writes. Another process can pass it to [MinRevision] to be sure of reading them.
func (c *Client) Revision() string {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.revision
}

func (n *nodes) recordRevision(revision string) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.revision = laterRevision(n.revision, revision)
}

// laterRevision returns the later of two revisions, since replies can arrive out of
// order. Revisions of different epochs cannot be compared, and then it returns the
// second, unless that is empty.
func laterRevision(first, second string) string {
	split := func(revision string) (string, uint64) {
		epoch := strings.TrimRight(revision, "0123456789")
		number, _ := strconv.ParseUint(revision[len(epoch):], 10, 64)
		return epoch, number
	}
	firstEpoch, firstNumber := split(first)
	secondEpoch, secondNumber := split(second)
	if second == "" || firstEpoch == secondEpoch && firstNumber > secondNumber {
		return first
	}
	return second
}

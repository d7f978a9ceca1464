package harness

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/api"
)

// Caller makes requests with one credential. Its With methods return a copy.
type Caller struct {
	// URL may be changed, to call another node or listener with the same credential.
	URL     string
	TLS     *tls.Config
	Client  *http.Client
	header  http.Header
	options api.Options
}

// AdminKey is the key of the first administrator.
func (s *Server) AdminKey() string {
	s.t.Helper()
	key, err := os.ReadFile(filepath.Join(s.DataDir, "admin.key"))
	Check(s.t, err)
	return strings.TrimSpace(string(key))
}

// Admin calls as the first administrator.
func (s *Server) Admin() *Caller { return s.Bearer(s.AdminKey()) }

// User calls with a user's SSO ticket.
func (s *Server) User(name string, groups ...string) *Caller {
	return s.Bearer(s.Ticket(name, groups...))
}

// Bearer calls with any bearer credential, or with none for "". It trusts the
// CA that the server made for itself, and those in the files named.
func (s *Server) Bearer(token string, caFiles ...string) *Caller {
	roots := x509.NewCertPool()
	for _, file := range append(caFiles, filepath.Join(s.DataDir, "tls", "ca.pem")) {
		// A server with a certificate of the test's making has no CA of its own.
		if pem, err := os.ReadFile(file); err == nil {
			roots.AppendCertsFromPEM(pem)
		}
	}
	c := (&Caller{URL: s.URL, header: http.Header{}}).withTLS(s.t, &tls.Config{RootCAs: roots})
	if token != "" {
		c.header.Set("Authorization", "Bearer "+token)
	}
	return c
}

func (c Caller) withTLS(t testing.TB, config *tls.Config) *Caller {
	// HTTP/1.1 lets a server stop without the second of grace that HTTP/2 gets.
	transport := &http.Transport{TLSClientConfig: config, MaxIdleConnsPerHost: 64}
	t.Cleanup(transport.CloseIdleConnections)
	c.TLS, c.Client = config, &http.Client{Transport: transport, Timeout: 2 * time.Minute}
	return &c
}

// WithCertificate presents a client certificate.
func (c *Caller) WithCertificate(t testing.TB, certificate tls.Certificate) *Caller {
	config := c.TLS.Clone()
	config.Certificates = []tls.Certificate{certificate}
	return c.withTLS(t, config)
}

// WithHeader adds a header to each request.
func (c Caller) WithHeader(name, value string) *Caller {
	c.header = maps.Clone(c.header)
	c.header.Set(name, value)
	return &c
}

// With adds the options of a write to each typed request.
func (c Caller) With(options api.Options) *Caller {
	c.options = options
	return &c
}

// Response is any reply.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
	// Err is nil for a 200. Otherwise it is the reply's *accountserver.Error, or
	// why there was no reply.
	Err error
}

// Post sends a body as it is to a call, such as "user/get".
func (c *Caller) Post(call, body string) Response {
	return c.Send(http.MethodPost, api.Prefix+call, body)
}

// Get fetches a path, such as "/healthz".
func (c *Caller) Get(path string) Response { return c.Send(http.MethodGet, path, "") }

// Send makes any request.
func (c *Caller) Send(method, path, body string) Response {
	request, err := http.NewRequest(method, c.URL+path, strings.NewReader(body))
	if err != nil {
		return Response{Err: err}
	}
	request.Header = maps.Clone(c.header)
	reply, err := c.Client.Do(request)
	if err != nil {
		return Response{Err: err}
	}
	defer reply.Body.Close()
	r := Response{Status: reply.StatusCode, Header: reply.Header}
	if r.Body, r.Err = io.ReadAll(reply.Body); r.Err == nil {
		r.Err = conforms(path, body, r)
	}
	if r.Err == nil && r.Status != http.StatusOK {
		failure := api.ErrorReply{Error: &accountserver.Error{Message: string(r.Body)}}
		// What is not JSON stays as the message.
		_ = json.Unmarshal(r.Body, &failure)
		r.Err = failure.Error
	}
	return r
}

// Try makes a call. It is safe in any goroutine.
func Try[Request, Reply any](c *Caller, call api.Call[Request, Reply], request Request) (Reply, error) {
	reply, response := Exchange(c, call, request)
	return reply, response.Err
}

// Exchange is Try with the whole response, for its headers.
func Exchange[Request, Reply any](c *Caller, call api.Call[Request, Reply], request Request) (reply Reply, response Response) {
	body, err := json.Marshal(request, json.Deterministic(true))
	if err != nil {
		return reply, Response{Err: err}
	}
	if options, _ := json.Marshal(c.options); len(options) > 2 {
		if body = bytes.TrimSuffix(body, []byte("}")); len(body) > 1 {
			body = append(body, ',')
		}
		body = append(body, options[1:]...)
	}
	if response = c.Post(call.Path, string(body)); response.Err == nil {
		response.Err = json.Unmarshal(response.Body, &reply, json.RejectUnknownMembers(true))
	}
	return reply, response
}

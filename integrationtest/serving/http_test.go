package serving_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestHTTP2(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: s.Admin().TLS, ForceAttemptHTTP2: true}}
	defer client.CloseIdleConnections()
	reply, err := client.Get(s.URL + "/healthz")
	harness.Check(t, err)
	defer reply.Body.Close()
	harness.Equal(t, "protocol", reply.Proto, "HTTP/2.0")
}

func TestPlainHTTPOnlyByName(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	admin := s.Admin()
	admin.URL = "http://" + s.Addr
	if search(admin) == nil {
		t.Fatal("plain HTTP was served by default")
	}
	s.Configure("http_server: {plain_http: true}")
	harness.Contains(t, fmt.Sprint(s.Daemon.Reload(s.DaemonOptions().Config)), "needs a restart")
	s.Restart()
	harness.Check(t, search(admin))
}

func TestMaxInflightRequests(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Config: "http_server: {max_inflight_requests: 1}"})
	admin, finish := s.Admin(), holdCreate(t, s)
	busy := admin.Post("user/search", "{}")
	harness.IsError(t, busy.Err, accountserver.CodeThrottled)
	harness.Equal(t, "Retry-After", busy.Header.Get("Retry-After"), "1")
	harness.Check(t, admin.Get("/healthz").Err)
	harness.Equal(t, "the held request", finish(), http.StatusOK)
	harness.Check(t, search(admin))
}

func TestStrangersKeepNoCertificateOut(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	s := harness.Start(t, harness.Options{Config: fmt.Sprintf(`
http_server: {max_inflight_requests: 1, tls: {ca: %q, client_auth: optional}}
certificate_grants: [{cn: panel, permissions: [user.read]}]`, ca.File)})
	finish := hold(t, s, "user/search", "", "{}")
	harness.Check(t, search(s.Admin()))
	harness.Check(t, search(s.Bearer("").WithCertificate(t, ca.Issue(t, "panel").TLS)))
	harness.IsError(t, search(s.Bearer("").WithCertificate(t, ca.Issue(t, "other").TLS)), accountserver.CodeThrottled)
	harness.Equal(t, "the stranger", finish(), http.StatusUnauthorized)
}

func TestFewLargeBodiesAreReadFromStrangers(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	large := "{}" + strings.Repeat(" ", 1<<20)
	var held []func() int
	for range 4 {
		held = append(held, hold(t, s, "user/import", "", large))
	}
	stranger := s.Bearer("")
	stranger.Client.Transport.(*http.Transport).ExpectContinueTimeout = time.Minute
	harness.IsError(t, stranger.WithHeader("Expect", "100-continue").Post("user/import", large).Err, accountserver.CodeThrottled)
	harness.IsError(t, stranger.Post("user/import", "{}").Err, accountserver.CodeUnauthenticated)
	harness.IsError(t, s.Admin().Post("user/import", large).Err, accountserver.CodeInvalid)
	for _, finish := range held {
		harness.Equal(t, "a held request", finish(), http.StatusUnauthorized)
	}
}

func TestWhatIsNotACall(t *testing.T) {
	t.Parallel()
	admin := harness.Start(t, harness.Options{}).Admin()
	harness.Equal(t, "GET", admin.Get("/api/user/search").Status, http.StatusMethodNotAllowed)
	harness.IsError(t, admin.Post("user/nothing", "{}").Err, accountserver.CodeNotFound)
	full := "{}" + strings.Repeat(" ", 1<<20-2)
	harness.Check(t, admin.Post("user/search", full).Err)
	// Waiting for leave to send keeps the refusal from racing with the upload.
	admin.Client.Transport.(*http.Transport).ExpectContinueTimeout = time.Minute
	harness.IsError(t, admin.WithHeader("Expect", "100-continue").Post("user/search", full+" ").Err, accountserver.CodeTooLarge)
}

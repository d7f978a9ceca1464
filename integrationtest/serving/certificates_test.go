package serving_test

import (
	"fmt"
	"net/http"
	"testing"

	"accountserver"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestClientCertificates(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	trusted, foreign := ca.Issue(t, "panel").TLS, servers.NewCA(t).Issue(t, "panel").TLS
	for setting, optional := range map[string]bool{"": false, ", client_auth: optional": true} {
		s := harness.Start(t, harness.Options{Config: fmt.Sprintf("http_server: {tls: {ca: %q%s}}", ca.File, setting)})
		harness.Check(t, search(s.Admin().WithCertificate(t, trusted)))
		harness.Equal(t, "served without a certificate", search(s.Admin()) == nil, optional)
		harness.Equal(t, "served with a foreign one", search(s.Admin().WithCertificate(t, foreign)) == nil, false)
	}
}

func TestACL(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	s := harness.Start(t, harness.Options{Config: fmt.Sprintf(`http_server: {tls: {ca: %q, client_auth: optional, acl: [
  {path: /api/, cn: panel}, {path: /metrics, cn: '.+'}, {path: /healthz, cn: '.*'}]}}`, ca.File)})
	as := func(c *harness.Caller, name string) *harness.Caller {
		return c.WithCertificate(t, ca.Issue(t, name).TLS)
	}
	panel, monitor := as(s.Admin(), "panel"), as(s.Admin(), "monitor")
	for _, path := range []string{"/api/user/search", "//api/user/search", "/metrics/../api/user/search", "/metrics/%2e%2e/api/user/search"} {
		harness.Check(t, panel.Send(http.MethodPost, path, "{}").Err)
		harness.IsError(t, monitor.Send(http.MethodPost, path, "{}").Err, accountserver.CodeForbidden)
	}
	harness.IsError(t, search(as(s.Admin(), "panel.example")), accountserver.CodeForbidden)
	harness.Check(t, monitor.Get("/metrics").Err)
	harness.Check(t, s.Bearer("").Get("/healthz").Err)
	harness.IsError(t, s.Bearer("").Get("/metrics").Err, accountserver.CodeForbidden)

	// Being admitted grants nothing.
	harness.IsError(t, search(as(s.Bearer(""), "panel")), accountserver.CodeUnauthenticated)
	harness.IsError(t, search(as(s.User("alice"), "panel")), accountserver.CodeForbidden)
}

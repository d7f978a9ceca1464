package soak_test

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// These services are reached by jobs, so calls and a stop must go on without them.
func TestEveryOutsideServiceHangs(t *testing.T) {
	t.Parallel()
	silent := servers.NewProxy(t, fmt.Sprintf("127.0.0.1:%d", servers.FreePort(t)))
	silent.Hang()
	s := harness.Start(t, harness.Options{Binary: true, Config: fmt.Sprintf(`
dns: {zone: example.com, powerdns: {url: "http://%[1]s", api_key: unused}}
acme: {directory_url: "https://%[1]s/dir", resolvers: ["%[1]s"]}
smtp: {addr: "%[1]s", from: accounts@example.org, tls: none}
mail: {links: {reset_password: "https://panel.example.org/{token}"}}
user_meta_server: {url: "https://%[1]s"}
webhooks: [{name: agent, url: "https://%[1]s", secret: whsec_%[2]s}]
`, silent.Addr, strings.Repeat("A", 32))})
	admin := s.Admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "alice", Email: "alice@example.net", EmailVerified: true})
	for _, call := range [][2]string{
		{"resource/create", `{"username": "alice", "resources": [{"type": "dns", "name": "alice.example.com",
			"dns": {"records": [{"type": "A", "values": ["192.0.2.7"]}]}}]}`},
		{"cert/order", `{"username": "alice"}`},
		{"auth/request_password_reset", `{"email": "alice@example.net"}`},
		{"auth/login", fmt.Sprintf(`{"username": "alice", "password": %q}`, harness.Password)},
	} {
		harness.Check(t, admin.Post(call[0], call[1]).Err)
	}
	eachKindIsTried := func() error {
		tried := map[string]bool{}
		for _, job := range harness.Must(t, admin, api.JobList, api.JobListRequest{}).Jobs {
			if job.Running || job.Attempts > 0 {
				tried[job.Kind] = true
			}
		}
		if len(tried) != 5 {
			return fmt.Errorf("of five kinds of job, these are tried: %v", slices.Collect(maps.Keys(tried)))
		}
		return nil
	}
	harness.Eventually(t, eachKindIsTried)
	harness.Equal(t, "/readyz", admin.Get("/readyz").Status, http.StatusOK)

	s.Process.Signal(syscall.SIGTERM)
	harness.Equal(t, "the exit code", s.Process.Wait(), 0)
	s.Process.Restart(t)
	harness.Eventually(t, eachKindIsTried)
}

package serving_test

import (
	"path/filepath"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func TestMetricsByCallAndCode(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	admin := s.Admin()
	harness.Check(t, search(admin))
	admin.Post("user/get", `{"username": "missing"}`)
	admin.Post("made/up", "{}")
	text := string(s.Bearer("").Get("/metrics").Body)
	harness.Contains(t, text,
		`accountserver_requests_total{call="user/search",code="ok"} 1`,
		`accountserver_requests_total{call="user/get",code="not_found"} 1`,
		`accountserver_request_duration_seconds_count{call="user/get"} 1`)
	harness.Lacks(t, text, "made/up")
}

func TestTheLogHasRequestIDsAndNoSecret(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	admin, ticket := s.Admin(), s.Ticket("alice")
	harness.CreateUser(t, admin, api.NewUser{Name: "alice"})
	generated := harness.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "bob"}, GeneratePassword: true})
	harness.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "alice", Password: harness.Password})
	harness.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "alice", Password: "a wrong guess"}, accountserver.CodeLoginFailed)
	harness.GetUser(t, s.Bearer(ticket), "alice")
	refusal := harness.IsError(t, search(s.Bearer("mistyped-key")), accountserver.CodeUnauthenticated)
	awaitLog(t, s, "request_id="+refusal.RequestID+" ")
	secretKey := strings.TrimSpace(readFile(t, filepath.Join(s.DataDir, "secret.key")))
	harness.Lacks(t, s.Log(), s.AdminKey(), secretKey, ticket, harness.Password, generated.Password, "a wrong guess", "mistyped-key", "$argon2")
}

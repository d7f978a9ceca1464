package serving_test

import (
	"net/http"
	"syscall"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestSIGTERMLetsARequestFinish(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Binary: true, Config: "http_server: {shutdown_timeout: 2m}"})
	finish := holdCreate(t, s)
	s.Process.Signal(syscall.SIGTERM)
	awaitLog(t, s, "msg=stopping")
	harness.Equal(t, "the held request", finish(), http.StatusOK)
	harness.Equal(t, "exit code", s.Process.Wait(), 0)
}

func TestSIGHUPReloadsAllOrNothing(t *testing.T) {
	t.Parallel()
	s := harness.Prepare(t, harness.Options{Config: "http_server: {tls: {cert: cert.pem, key: key.pem}}\nforbidden_usernames_file: names.txt"})
	install := func(forbidden string) *servers.CA {
		ca := servers.NewCA(t)
		issued := ca.Issue(t, "server")
		s.WriteFile("cert.pem", readFile(t, issued.CertFile))
		s.WriteFile("key.pem", readFile(t, issued.KeyFile))
		s.WriteFile("names.txt", forbidden)
		return ca
	}
	inForce := func(ca *servers.CA, forbidden, free string) {
		t.Helper()
		admin := s.Bearer(s.AdminKey(), ca.File).With(api.Options{DryRun: true})
		harness.Refused(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: forbidden}}, accountserver.CodeInvalid, "user.name")
		harness.CreateUser(t, admin, api.NewUser{Name: free})
	}
	first := install("first")
	s.StartBinary()
	inForce(first, "first", "second")

	second := install("second")
	s.Process.Signal(syscall.SIGHUP)
	awaitLog(t, s, "msg=reloaded")
	inForce(second, "second", "first")

	install("third")
	s.WriteFile("key.pem", "broken")
	s.Process.Signal(syscall.SIGHUP)
	awaitLog(t, s, "not reloaded")
	inForce(second, "second", "third")

	install("")
	s.Process.Signal(syscall.SIGHUP)
	awaitLog(t, s, "names.txt has no entries")
}

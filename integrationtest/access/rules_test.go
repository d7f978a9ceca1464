package access_test

import (
	"fmt"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
	"accountserver/internal/secrets"
)

func post(t *testing.T, c *h.Caller, status int, call, body string) {
	t.Helper()
	if response := c.Post(call, "{"+body+"}"); response.Status != status {
		t.Fatalf("%s {%s}: got %d (%v), want %d", call, body, response.Status, response.Err, status)
	}
}

func TestRules(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		ca := servers.NewCA(t)
		s := h.Start(t, h.Options{Store: store, Config: fmt.Sprintf(`http_server: {tls: {ca: %q, client_auth: optional}}
certificate_grants: [{cn: mail, permissions: [user.read]}, {cn: imap, permissions: [user.read], tenant: acme}]`, ca.File)})
		admin, panel := s.Admin(), s.Principal("acme", "user.read", "user.write", "resource.write", "access.write")

		// A panel runs a user's life in its tenant alone.
		post(t, admin, 400, "user/create", `"user":{"name":"lost","tenant":"nowhere"}`)
		post(t, admin, 200, "user/create", `"user":{"name":"outsider"}`)
		post(t, panel, 404, "user/get", `"username":"outsider"`)
		post(t, panel, 200, "user/create", `"user":{"name":"mira"}`)
		for _, call := range []string{"user/get", "user/disable", "user/enable", "user/delete"} {
			post(t, panel, 200, call, `"username":"mira"`)
		}

		// It gains nothing through a stronger group or user.
		post(t, panel, 200, "user/create", `"user":{"name":"boss","email":"boss@example.org"}`)
		post(t, panel, 200, "group/create", `"name":"auditors"`)
		post(t, panel, 403, "permission/grant", `"group":"auditors","permission":"audit.read","tenant":"acme"`)
		h.Grant(t, admin, api.AccessSubject{Group: "auditors"}, "acme", "audit.read")
		post(t, panel, 403, "group/add_member", `"group":"auditors","username":"boss"`)
		post(t, admin, 200, "group/add_member", `"group":"auditors","username":"boss"`)
		post(t, panel, 403, "user/update", `"username":"boss","email":"mine@example.net"`)
		post(t, panel, 403, "apikey/create", `"username":"boss","name":"x"`)
		post(t, panel, 409, "user/create", `"user":{"name":"thief","resources":[{"type":"email","name":"boss@example.org"}]}`)

		// A key has its owner's present rights, and no more than its maker.
		key := h.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "x", Username: "boss"})
		boss := s.Bearer(key.Key)
		post(t, boss, 200, "audit/search", "")
		post(t, admin, 200, "group/remove_member", `"group":"auditors","username":"boss"`)
		post(t, boss, 403, "audit/search", "")
		narrow := s.Bearer(h.Must(t, boss, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "y", Username: "boss", Permissions: []accountserver.Permission{"access.write"}}).Key)
		post(t, narrow, 403, "user/get", `"username":"boss"`)
		post(t, narrow, 403, "apikey/create", `"username":"boss","name":"z","permissions":["user.read"]`)
		post(t, admin, 200, "apikey/revoke", fmt.Sprintf(`"id":%q`, key.ID))
		post(t, boss, 401, "caller/get", "")

		// Certificates count by name and by fingerprint.
		post(t, s.Bearer("").WithCertificate(t, ca.Issue(t, "mail").TLS), 200, "user/search", "")
		imap := s.Bearer("").WithCertificate(t, ca.Issue(t, "imap").TLS)
		post(t, imap, 200, "user/get", `"username":"boss"`)
		post(t, imap, 404, "user/get", `"username":"outsider"`)
		post(t, imap, 403, "user/disable", `"username":"boss"`)
		s.Configure(fmt.Sprintf(`http_server: {tls: {ca: %q, client_auth: optional}}`, ca.File))
		h.Check(t, s.Daemon.Reload(s.DaemonOptions().Config))
		post(t, imap, 401, "user/get", `"username":"boss"`)
		certificate := ca.Issue(t, "robot").TLS
		robot, fingerprint := s.Bearer("").WithCertificate(t, certificate), fmt.Sprintf(`"fingerprint":%q`, secrets.Digest(string(certificate.Certificate[0])))
		post(t, robot, 401, "caller/get", "")
		post(t, admin, 200, "principal/create", `"name":"robot"`)
		post(t, admin, 200, "binding/create", fingerprint+`,"principal":"robot"`)
		post(t, robot, 200, "caller/get", "")
		post(t, admin, 200, "binding/update", fingerprint+`,"disabled":true`)
		post(t, robot, 401, "caller/get", "")

		// The last administrator stays.
		post(t, admin, 409, "permission/revoke", `"principal":"admin","permission":"admin"`)
		h.Grant(t, admin, api.AccessSubject{Username: "outsider"}, "", "admin")
		post(t, admin, 200, "principal/delete", `"principal":"admin"`)
		post(t, s.User("outsider"), 409, "user/disable", `"username":"outsider"`)
	})
}

//go:build peers

package client_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func TestPeerTypeScript(t *testing.T) {
	dir := t.TempDir()
	harness.Check(t, os.CopyFS(dir, os.DirFS("testdata/typescript")))
	delivered := make(chan []byte, 1)
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		select {
		case delivered <- body:
		default:
		}
	}))
	t.Cleanup(endpoint.Close)
	s := harness.Start(t, harness.Options{Config: fmt.Sprintf(
		`webhooks: [{name: test, url: %q, types: [user.create], secret: whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=}]`, endpoint.URL)})
	harness.CreateUser(t, s.Admin(), api.NewUser{Name: "alice"})
	harness.Eventually(t, func() error {
		select {
		case body := <-delivered:
			return os.WriteFile(filepath.Join(dir, "webhook.json"), body, 0o600)
		default:
			return fmt.Errorf("nothing was posted to %s", endpoint.URL)
		}
	})
	harness.Check(t, os.WriteFile(filepath.Join(dir, "openapi.json"), s.Admin().Get("/openapi.json").Body, 0o600))

	run(t, dir, nil, "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund")
	run(t, dir, nil, "node_modules/.bin/openapi-typescript", "openapi.json", "-o", "accountserver.ts")
	run(t, dir, nil, "node_modules/.bin/tsc", "--strict", "--target", "es2022", "--module", "nodenext", "main.ts")

	key, err := os.ReadFile(filepath.Join(s.DataDir, "admin.key"))
	harness.Check(t, err)
	env := []string{"SERVER_URL=" + s.URL, "SERVER_KEY=" + strings.TrimSpace(string(key)), "NODE_EXTRA_CA_CERTS=" + filepath.Join(s.DataDir, "tls", "ca.pem")}
	harness.Contains(t, run(t, dir, env, "node", "main.js"), "user.create alice")
	harness.Equal(t, "mailbox", harness.GetUser(t, s.Admin(), "mira").Resources[0].Name, "mira@example.org")
}

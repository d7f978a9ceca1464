package formats_test

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"gopkg.in/yaml.v3"

	"accountserver/api"
	"accountserver/cli"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const (
	zone        = "example.test"
	noorAddress = "noor@example.net"
)

// site is a fixture's account server, and the servers that it calls.
type site struct {
	*h.Server
	fixture
	smtp *servers.SMTP
	// webhook is the last message that the endpoint was offered, also while it is down.
	webhook     atomic.Pointer[string]
	webhookDown atomic.Bool
	// config is the fixture's configuration, with the sections that name those servers.
	config string
	// down is the address of a server that never answers.
	down string
}

// newSite starts all but the account server. PowerDNS and the identity providers
// are down for good: reading what is stored needs none of them.
func newSite(t *testing.T, f fixture, store h.Store) *site {
	s := &site{fixture: f, smtp: servers.StartSMTP(t, servers.SMTPOptions{TLS: "none"})}
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err == nil {
			s.webhook.Store(new(string(body)))
		}
		if err != nil || s.webhookDown.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(endpoint.Close)
	down := servers.NewProxy(t, "")
	down.Cut()
	s.down = down.Addr
	s.config = f.read(t, configFile) + s.smtp.Config() + fmt.Sprintf(`
webhooks: [{name: provisioning, url: %q, secret: whsec_%s, types: [user.disable]}]
identity_providers:
  - {name: office, tenant: acme, ldap: {uri: "ldaps://%[3]s", base_dn: "dc=example,dc=org"}}
  - {name: corp, oidc: {issuer: %[5]q, client_id: panel}}
dns: {zone: %[4]s, powerdns: {url: "http://%[3]s", api_key: unused}}
`, endpoint.URL, strings.Repeat("A", 32), s.down, zone, cmp.Or(f.ProviderIssuer, "https://"+s.down))
	s.Server = h.Prepare(t, h.Options{Store: store, Config: s.config})
	return s
}

// prepare is newSite at a time by which the fixture's waiting jobs are due, and
// none of its credentials has expired.
func (f fixture) prepare(t *testing.T, store h.Store) *site {
	s := newSite(t, f, store)
	s.Advance(time.Until(f.MadeAt.Add(10 * time.Minute)))
	return s
}

// reconfigure replaces sections of the configuration, and restarts the server.
func (s *site) reconfigure(t *testing.T, sections string) {
	merged := map[string]yaml.Node{}
	h.Check(t, yaml.Unmarshal([]byte(s.config), &merged))
	h.Check(t, yaml.Unmarshal([]byte(sections), &merged))
	text, err := yaml.Marshal(merged)
	h.Check(t, err)
	s.config = string(text)
	s.Configure(s.config)
	s.Restart()
}

// replaceCA keeps the server from asking for renewal information at the address
// where the fixture's CA once listened. No reply shows that column.
func (s *site) replaceCA(t *testing.T) {
	db := s.OpenSQL()
	_, err := db.Exec("UPDATE acme_accounts SET directory_url = ?", "https://"+s.down)
	h.Check(t, errors.Join(err, db.Close()))
}

func (s *site) installKeys(t *testing.T) {
	s.WriteFile("data/secret.key", s.read(t, secretKeyFile))
	s.WriteFile("data/admin.key", s.read(t, adminKeyFile))
}

// install prepares a server with a copy of the fixture's data directory.
func (f fixture) install(t *testing.T) *site {
	s := f.prepare(t, h.SQLite)
	s.installKeys(t)
	s.WriteFile("data/accounts.db", f.read(t, databaseFile))
	s.replaceCA(t)
	return s
}

func (s *site) accountctl(t *testing.T, args ...string) string {
	t.Helper()
	var out, errs strings.Builder
	env := cli.Env{
		Stdin: strings.NewReader(""), Stdout: &out, Stderr: &errs, Getenv: func(string) string { return "" },
		LocalURL: s.URL, DataDirs: []string{s.DataDir},
	}
	if code := cli.Run(t.Context(), env, args); code != 0 {
		t.Fatalf("accountctl %s: exit code %d\n%s%s", args, code, &out, &errs)
	}
	return out.String()
}

// nextOTP moves the clock on to a step whose code is unspent.
func (s *site) nextOTP(t *testing.T, secret string) string {
	t.Helper()
	s.Advance(30 * time.Second)
	code, err := totp.GenerateCode(secret, s.Now())
	h.Check(t, err)
	return code
}

var linkToken = regexp.MustCompile(`\?token=(\w+)`)

// mailedToken waits for a link to reach an address.
func (s *site) mailedToken(t *testing.T, address string) (token string) {
	t.Helper()
	h.Eventually(t, func() error {
		for _, mail := range s.smtp.Take(address) {
			if match := linkToken.FindStringSubmatch(mail.Body); match != nil {
				token = match[1]
				return nil
			}
		}
		return fmt.Errorf("no link has reached %s", address)
	})
	return token
}

// awaitJobs waits until the outbox has only jobs that may stay.
func (s *site) awaitJobs(t *testing.T, mayStay func(api.Job) bool) {
	t.Helper()
	admin := s.Admin()
	h.Eventually(t, func() error {
		for _, job := range h.Must(t, admin, api.JobList, api.JobListRequest{}).Jobs {
			if !mayStay(job) {
				return fmt.Errorf("the outbox has %+v", job)
			}
		}
		return nil
	})
}

func (s *site) epoch(t *testing.T) string {
	return h.Must(t, s.Admin(), api.EventsList, api.EventsListRequest{}).Epoch
}

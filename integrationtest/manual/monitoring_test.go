//go:build !short

package manual_test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestPromtoolAcceptsTheAlertRules(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(harness.Root(), "packaging", "monitoring")
	harness.Contains(t, run(t, dir, nil, "promtool", "check", "rules", "alerts.yml"), "SUCCESS")
	harness.Contains(t, run(t, dir, nil, "promtool", "test", "rules", "alerts_test.yml"), "SUCCESS")
}

func TestTheAlertsAndTheDashboardNameMetricsThatAreServed(t *testing.T) {
	t.Parallel()
	dashboard := read(t, "packaging/monitoring/dashboard.json")
	if !json.Valid([]byte(dashboard)) {
		t.Fatal("the dashboard is not JSON")
	}
	// A peer and a webhook that nobody listens for give the series of peers and jobs.
	s := harness.Start(t, harness.Options{Config: fmt.Sprintf(`
replication: {peers: ["https://127.0.0.1:%d"]}
webhooks: [{name: down, url: "http://127.0.0.1:%[1]d", secret: whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=}]`, servers.FreePort(t))})
	harness.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})
	names := regexp.MustCompile(`\b(accountserver|process)_\w+`).FindAllString(dashboard+read(t, "packaging/monitoring/alerts.yml"), -1)
	if len(names) == 0 {
		t.Fatal("they name no metric")
	}
	harness.Eventually(t, func() error {
		served := string(s.Admin().Get("/metrics").Body)
		for _, name := range names {
			// This series needs an issued certificate: the tests of certificates look for it.
			if name != "accountserver_acme_nearest_expiry_timestamp_seconds" && !strings.Contains(served, "\n"+name+" ") && !strings.Contains(served, "\n"+name+"{") {
				return fmt.Errorf("%s is not served", name)
			}
		}
		return nil
	})
}

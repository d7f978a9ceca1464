//go:build !short

package serving_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestReadinessFollowsTheDatabase(t *testing.T) {
	t.Parallel()
	dsn := servers.MariaDBDSN(t)
	addr := regexp.MustCompile(`tcp\((.*)\)`).FindStringSubmatch(dsn)[1]
	proxy := servers.NewProxy(t, addr)
	s := harness.Start(t, harness.Options{Config: fmt.Sprintf("sql: {driver: mysql, dsn: %q}", strings.Replace(dsn, addr, proxy.Addr, 1))})
	admin, probe := s.Admin(), s.Bearer("")
	harness.Check(t, probe.Get("/readyz").Err)

	proxy.Cut()
	harness.Equal(t, "/readyz", probe.Get("/readyz").Status, http.StatusServiceUnavailable)
	harness.Check(t, probe.Get("/healthz").Err)
	harness.IsError(t, search(admin), accountserver.CodeUnavailable)
	harness.Lacks(t, s.Log(), "test:test")

	proxy.Heal()
	harness.Eventually(t, func() error { return probe.Get("/readyz").Err })
	harness.CreateUser(t, admin, api.NewUser{Name: "alice"})
}

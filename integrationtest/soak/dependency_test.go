//go:build !short

package soak_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMariaDBDiesAndHangs(t *testing.T) {
	t.Parallel()
	mariadb := servers.StartMariaDB(t)
	addr := fmt.Sprintf("127.0.0.1:%d", mariadb.Port)
	proxy := servers.NewProxy(t, addr)
	dsn := strings.Replace(mariadb.NewDatabase(t), addr, proxy.Addr, 1)
	diesAndHangs(t, admitWithTraffic(t, fmt.Sprintf("sql: {driver: mysql, dsn: %q}", dsn), 0), mariadb.Process, proxy)
}

func TestSlapdDiesAndHangs(t *testing.T) {
	t.Parallel()
	slapd := servers.StartSlapd(t)
	proxy := servers.NewProxy(t, slapd.Addr)
	diesAndHangs(t, admitWithTraffic(t, harness.LDAPConfig("ldap://"+proxy.Addr, slapd.NewBase(t)), 2), slapd.Process, proxy)
}

func diesAndHangs(t *testing.T, p *patient, dependency *servers.Process, proxy *servers.Proxy) {
	for range repeats {
		p.amidTraffic(func() {
			dependency.Stop()
			p.suffers(t)
			dependency.Restart(t)
			harness.Equal(t, "the last write before the stop", p.read(t), strconv.Itoa(p.writes))
			p.recovers(t)
		})
		p.amidTraffic(func() {
			proxy.Hang()
			p.suffers(t)
			proxy.Heal()
			p.recovers(t)
		})
	}
	p.leaksNothing(t)
}

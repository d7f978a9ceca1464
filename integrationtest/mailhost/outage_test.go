//go:build !short

package mailhost_test

import (
	"errors"
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestAnOutageOfTheStoreIsNeverNotFound(t *testing.T) {
	t.Parallel()
	dsn := servers.MariaDBDSN(t)
	addr := regexp.MustCompile(`tcp\((.*)\)`).FindStringSubmatch(dsn)[1]
	proxy := servers.NewProxy(t, addr)
	m := start(t, h.SQLite, fmt.Sprintf("sql: {driver: mysql, dsn: %q}", strings.Replace(dsn, addr, proxy.Addr, 1)))
	m.user("mira")
	proxy.Cut()
	for _, name := range []string{"aliases", "mailboxes", "senders", "recipients"} {
		for _, addr := range []string{"mira@acme.example", "nobody@acme.example"} {
			h.Contains(t, lookUp(t, "tcp", m.socketmap, name+" "+addr), "TEMP ")
		}
	}
	proxy.Heal()
	h.Eventually(t, func() error {
		if got := lookUp(t, "tcp", m.socketmap, "aliases mira@acme.example"); got != "OK mira@acme.example" {
			return errors.New(got)
		}
		return nil
	})
}

func TestPostmapOverAUnixSocketAfterAKill(t *testing.T) {
	t.Parallel()
	s := h.Prepare(t, h.Options{Config: `socketmap: {addr: "unix:map"}`, Files: map[string]string{"main.cf": ""}})
	path := filepath.Join(s.Dir, "map")
	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	h.Check(t, err)
	stale.SetUnlinkOnClose(false)
	h.Check(t, stale.Close())
	s.Restart()
	output, err := exec.Command("/usr/sbin/postmap", "-c", s.Dir, "-q", "Example.org", "socketmap:unix:"+path+":domains").Output()
	h.Check(t, err)
	h.Equal(t, "the answer", string(output), "hosted\n")
}

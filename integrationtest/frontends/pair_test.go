//go:build !short

package frontends_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"accountserver/integrationtest/frontends"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// pair is a leader, which the administrator calls, and a follower, which every probe asks.
type pair struct {
	*frontends.Site
	leader *h.Server
	// downlink carries the leader's notices, and uplink the follower's requests.
	downlink, uplink *servers.Proxy
	// followerConfig is all of the follower's configuration but its store.
	followerConfig string
}

func startPair(t *testing.T, leaderStore, followerStore string) *pair {
	p := &pair{leader: h.Prepare(t, h.Options{}), Site: frontends.New(t, h.Prepare(t, h.Options{}))}
	p.downlink, p.uplink = servers.NewProxy(t, p.Addr), servers.NewProxy(t, p.leader.Addr)
	ca := servers.NewCA(t)
	roots, err := os.ReadFile(ca.File)
	h.Check(t, err)
	// The probes share the administrator's connections, which trust this file.
	p.leader.WriteFile("data/tls/ca.pem", string(roots))
	certificate := ca.Issue(t, "node")
	common := fmt.Sprintf("secret_key_file: %q\nhttp_server: {tls: {cert: %q, key: %q}}\n",
		filepath.Join(t.TempDir(), "secret.key"), certificate.CertFile, certificate.KeyFile)

	p.leader.Configure(p.Follow(t, p.leader) + common + fmt.Sprintf("replication: {peers: ['https://%s'], tls: {ca: %q}}\n", p.downlink.Addr, ca.File) + leaderStore)
	p.leader.Restart()
	p.followerConfig = p.Config + common + fmt.Sprintf("replication: {leader_url: 'https://%s', tls: {ca: %q}}\n", p.uplink.Addr, ca.File)
	p.restartFollower(followerStore)
	p.Furnish(t)
	return p
}

func (p *pair) restartFollower(store string) {
	p.Configure(p.followerConfig + store)
	p.Restart()
}

func sqliteFile(path string) string { return fmt.Sprintf("sql: {dsn: %q}\n", path) }

var (
	nothingEnded = frontends.Ending{Name: "a fault"}
	// reads leaves out the probes that write, and so drop the user from the caches.
	reads = slices.DeleteFunc(slices.Clone(frontends.Probes), func(p frontends.Probe) bool {
		return p.Question == "auth/login" || p.Question == "refresh"
	})
)

func fillCaches(t *testing.T, person *frontends.Person) {
	t.Helper()
	person.WantInOutage(t, nothingEnded, reads, time.Now().Add(frontends.MaxAge))
}

// end returns the time from which no answer may be from before the ending.
func end(t *testing.T, person *frontends.Person, ending frontends.Ending) (bound time.Time) {
	t.Helper()
	h.Check(t, ending.Do(person))
	return time.Now().Add(frontends.MaxAge)
}

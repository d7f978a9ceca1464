//go:build !short

package frontends_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"accountserver/integrationtest/frontends"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestAFollowerOnTheLeadersDatabase(t *testing.T) {
	t.Parallel()
	dsn := servers.MariaDBDSN(t)
	parsed, err := mysql.ParseDSN(dsn)
	h.Check(t, err)
	config, link := fmt.Sprintf("sql: {driver: mysql, dsn: %q}", dsn), servers.NewProxy(t, parsed.Addr)
	probeFollower(t, startPair(t, config, strings.Replace(config, parsed.Addr, link.Addr, 1)), link)
}

func TestAFollowerOnTheLeadersDirectory(t *testing.T) {
	t.Parallel()
	slapd := servers.SharedSlapd(t)
	database, base, link := sqliteFile(filepath.Join(t.TempDir(), "accounts.db")), slapd.NewBase(t), servers.NewProxy(t, slapd.Addr)
	probeFollower(t, startPair(t, database+h.LDAPConfig(slapd.URI, base), database+h.LDAPConfig("ldap://"+link.Addr, base)), link)
}

// probeFollower takes the link by which the follower reaches the accounts.
func probeFollower(t *testing.T, p *pair, storeLink *servers.Proxy) {
	for i, ending := range frontends.Endings {
		person := p.Enrol(t, fmt.Sprint("person", i))
		fillCaches(t, person)
		bound := end(t, person, ending)
		person.WantBy(t, ending, bound)
		if ending.Name == frontends.Rename.Name {
			person.TakeNewName()
			person.WantBy(t, frontends.Ending{Name: "a rename, by the new name"}, bound)
		}
	}

	bystander := p.Enrol(t, "bystander")
	for i, outage := range []struct {
		name string
		cut  []*servers.Proxy
		// answers says that the follower can still get every answer.
		answers bool
	}{
		{"its store", []*servers.Proxy{storeLink}, true},
		{"its leader", []*servers.Proxy{p.uplink, p.downlink}, false},
		{"both", []*servers.Proxy{storeLink, p.uplink, p.downlink}, false},
	} {
		t.Log("the follower loses", outage.name)
		person := p.Enrol(t, fmt.Sprint("leaver", i))
		fillCaches(t, person)
		for _, link := range outage.cut {
			link.Cut()
		}
		bound := end(t, person, frontends.Revocation)
		if outage.answers {
			person.WantBy(t, frontends.Revocation, bound)
			bystander.Want(t, nothingEnded)
		} else {
			person.WantInOutage(t, frontends.Revocation, frontends.Probes, bound)
			bystander.WantInOutage(t, nothingEnded, frontends.Probes, time.Time{})
		}
		for _, link := range outage.cut {
			link.Heal()
		}
		bystander.Want(t, nothingEnded)
	}

	t.Log("the follower starts while the leader is down, and then loses its store with empty caches")
	p.leader.Stop()
	p.Restart()
	bystander.WantInOutage(t, nothingEnded, frontends.Probes, time.Time{})
	p.Restart()
	storeLink.Cut()
	bystander.WantInOutage(t, nothingEnded, frontends.Probes, time.Time{})
}

// The follower is told of each ending, but its replica never gets it. Each ending has
// a replica of its own, since one that changes rights makes the follower doubt every caller.
func TestAFollowerOnAReplicaThatHasStopped(t *testing.T) {
	t.Parallel()
	database := sqliteFile(filepath.Join(t.TempDir(), "accounts.db"))
	p := startPair(t, database, database)
	people := make([]*frontends.Person, len(frontends.Endings))
	for i := range people {
		people[i] = p.Enrol(t, fmt.Sprint("person", i))
	}
	// Without its leader, such a follower may answer a look-up from what it has.
	credentials := slices.DeleteFunc(slices.Clone(frontends.Probes), func(p frontends.Probe) bool { return !p.ShowsCredential() })
	for i, ending := range frontends.Endings {
		replica := filepath.Join(t.TempDir(), "replica.db")
		_, err := p.leader.OpenSQL().Exec("VACUUM INTO ?", replica)
		h.Check(t, err)
		p.restartFollower(sqliteFile(replica))
		fillCaches(t, people[i])
		p.uplink.Cut()
		bound := end(t, people[i], ending)
		h.Eventually(t, func() error {
			if p.Daemon.Server().Node.Follower().Status().Missing == 0 {
				return errors.New("the follower knows of no write that it lacks")
			}
			return nil
		})
		// The time passes for which a follower waits for its replica.
		p.leader.Advance(3 * time.Second)
		p.Advance(3 * time.Second)
		people[i].WantInOutage(t, ending, credentials, bound)
		p.uplink.Heal()
		people[i].WantBy(t, ending, bound)
	}
}

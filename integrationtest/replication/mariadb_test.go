//go:build !short

package replication

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// replicationSyntax is what MariaDB and MySQL spell differently.
type replicationSyntax struct {
	options                 []string
	follow, position, await string
}

var replicating = servers.ByVendor(replicationSyntax{
	follow: `CHANGE MASTER TO master_host='127.0.0.1', master_port=%d,
		master_user='test', master_password='test', master_use_gtid=slave_pos`,
	position: "SELECT @@gtid_binlog_pos",
	await:    "SELECT MASTER_GTID_WAIT(?, 120)",
}, replicationSyntax{
	options: []string{"--gtid-mode=ON", "--enforce-gtid-consistency"},
	follow: `CHANGE REPLICATION SOURCE TO source_host='127.0.0.1', source_port=%d,
		source_user='test', source_password='test', source_auto_position=1, get_source_public_key=1`,
	position: "SELECT @@global.gtid_executed",
	await:    "SELECT WAIT_FOR_EXECUTED_GTID_SET(?, 120)",
})

// mariaDBPair is a primary and its asynchronous replica.
type mariaDBPair struct {
	t                *testing.T
	primary, replica *sql.DB
	// replicaDSN is of a user who can only read.
	primaryDSN, replicaDSN string
}

func startMariaDBPair(t *testing.T) *mariaDBPair {
	primary := servers.StartMariaDB(t, append(replicating.options, "--log-bin=binlog", "--server-id=1")...)
	replica := servers.StartMariaDB(t, append(replicating.options, "--server-id=2", "--read-only", "--relay-log=relay")...)
	dsn := func(user string, m *servers.MariaDB) string {
		return fmt.Sprintf("%s:test@tcp(127.0.0.1:%d)/test", user, m.Port)
	}
	open := func(m *servers.MariaDB) *sql.DB {
		db, err := sql.Open("mysql", dsn("test", m))
		harness.Check(t, err)
		t.Cleanup(func() { db.Close() })
		return db
	}
	p := &mariaDBPair{t, open(primary), open(replica), dsn("test", primary), dsn("reader", replica)}
	p.onReplica("CREATE USER reader@'127.0.0.1' IDENTIFIED BY 'test'")
	p.onReplica("GRANT SELECT ON test.* TO reader@'127.0.0.1'")
	p.onReplica(fmt.Sprintf(replicating.follow, primary.Port))
	p.onReplica("START REPLICA")
	return p
}

func (p *mariaDBPair) onReplica(statement string) {
	p.t.Helper()
	_, err := p.replica.Exec(statement)
	harness.Check(p.t, err)
}

func (p *mariaDBPair) stall() { p.onReplica("STOP REPLICA SQL_THREAD") }

func (p *mariaDBPair) resume() { p.onReplica("START REPLICA SQL_THREAD") }

func (p *mariaDBPair) catchUp() {
	p.t.Helper()
	var position string
	var result int
	harness.Check(p.t, p.primary.QueryRow(replicating.position).Scan(&position))
	harness.Check(p.t, p.replica.QueryRow(replicating.await, position).Scan(&result))
	harness.Equal(p.t, "the wait for the replica", result, 0)
}

// TestMariaDB has a leader that reads from the replica, a follower on the
// replica alone, and a follower on both.
func TestMariaDB(t *testing.T) {
	t.Parallel()
	db := startMariaDBPair(t)
	both := fmt.Sprintf("sql: {driver: mysql, dsn: %q, read_dsn: %q}", db.primaryDSN, db.replicaDSN)
	c := newCluster(t, both, fmt.Sprintf("sql: {driver: mysql, dsn: %q}", db.replicaDSN), both).startBinaries()
	leader, follower := c.nodes[0], c.nodes[1]
	admin := leader.admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira", DisplayName: "old"})
	harness.CreateUser(t, admin, api.NewUser{Name: "noor"})

	// Only a row that differs shows which database was read.
	db.catchUp()
	db.onReplica("UPDATE users SET display_name = 'on the replica' WHERE name = 'noor'")
	harness.Eventually(t, func() error {
		found := harness.Must(t, admin, api.UserSearch, api.UserSearchRequest{Pattern: "noor"})
		return expect("the name in a search", found.Users[0].DisplayName, "on the replica")
	})

	for _, n := range c.nodes {
		n.awaitCached(n.admin(), "mira")
	}
	dav := harness.CreateUser(t, admin, api.NewUser{Name: "reset", Resources: []api.NewResource{{Type: "dav", Name: "uploads"}}}).Resources[0]
	harness.Must(t, admin, api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: dav.ID, Password: harness.Password})
	checkDAV := api.AuthCheckResourceRequest{Type: dav.Type, Name: dav.Name, Password: harness.Password}
	key := harness.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "revoked", Username: "noor"})
	check := func(username string) api.AuthCheckRequest {
		return api.AuthCheckRequest{Username: username, Password: harness.Password}
	}
	db.catchUp()
	drops := follower.metric("cache_drops_total")
	db.stall()
	harness.Check(t, admin.Post("user/reset_password", `{"username": "reset"}`).Err)
	harness.Must(t, admin, api.ResourceResetPassword, api.ResourceRequest{ResourceID: dav.ID})
	revision := rename(t, admin, "mira", "new")
	harness.Equal(t, "on the leader", nameOf(t, admin, "mira"), "new")
	for _, n := range c.nodes[1:] {
		harness.Equal(t, "with the revision", nameOf(t, n.admin().WithHeader(api.HeaderMinRevision, revision), "mira"), "new")
		awaitName(t, n.admin(), "mira", "new")
	}
	leader.awaitMetricAbove(follower.asPeer("peer_lag_seconds"), 0)
	harness.CreateUser(t, follower.admin(), api.NewUser{Name: "own"})
	harness.GetUser(t, follower.admin(), "own")

	// With no leader to ask, it serves what it has, but neither vouches for it nor keeps it.
	follower.uplink.Cut()
	hits := follower.metric(accountHits)
	for range 2 {
		reply, err := harness.Try(follower.admin(), api.UserGet, api.UserRequest{Username: "mira"})
		_, untouched := harness.Try(follower.admin(), api.AuthCheck, check("noor"))
		// A stalled machine can make a notice late, which rightly puts every caller in doubt.
		if follower.metric("cache_drops_total") == drops {
			harness.Check(t, errors.Join(err, untouched))
			harness.Equal(t, "with no leader", reply.User.DisplayName, "old")
		} else {
			t.Log("a notice was late")
		}
	}
	harness.Refused(t, follower.admin(), api.AuthCheck, check("Reset"), accountserver.CodeUnavailable)
	harness.Refused(t, follower.admin(), api.AuthCheckResource, checkDAV, accountserver.CodeUnavailable)
	harness.Equal(t, "hits", follower.metric(accountHits), hits)
	harness.Refused(t, follower.admin().WithHeader(api.HeaderMinRevision, revision), api.UserGet, api.UserRequest{Username: "mira"}, accountserver.CodeUnavailable)
	harness.Check(t, admin.Post("apikey/revoke", fmt.Sprintf(`{"id": %q}`, key.ID)).Err)
	awaitRefusal(t, follower.as(key.Key), "noor", accountserver.CodeUnavailable)
	db.resume()
	db.catchUp()
	harness.Equal(t, "once the replica has it", nameOf(t, follower.admin(), "mira"), "new")
	harness.Refused(t, follower.admin(), api.AuthCheck, check("reset"), accountserver.CodeLoginFailed)
	harness.Refused(t, follower.admin(), api.AuthCheckResource, checkDAV, accountserver.CodeLoginFailed)
	follower.heal()

	checkUnderFaults(t, c, fault{"the replica stalls", db.stall, db.resume})

	follower.follow(nil)
	follower.hangUp("not reloaded")
	harness.Equal(t, "leading on a read-only database", follower.metric("leading"), 0)
	leader.Process.Kill()
	heir := c.nodes[2]
	heir.follow(nil)
	heir.hangUp("leading, in a new epoch")
	follower.follow(heir)
	follower.hangUp(strings.TrimPrefix(follower.uplink.Addr, "127.0.0.1"))
	revision = rename(t, follower.admin(), "mira", "after the failover")
	harness.Equal(t, "after the failover", nameOf(t, follower.admin().WithHeader(api.HeaderMinRevision, revision), "mira"), "after the failover")
	follower.awaitCached(follower.admin(), "mira")
}

//go:build !short

// Package failover_test runs real daemons that elect their leader.
package failover_test

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/go-sql-driver/mysql"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
	"accountserver/internal/secrets"
)

func TestMain(m *testing.M) { harness.Main(m) }

// site is three daemons with one configuration, on one database.
type site struct {
	t     *testing.T
	ca    *servers.CA
	nodes []*node
}

type node struct {
	*harness.Server
	site *site
	// user is the node's own in the database, which so knows who commits.
	user string
	// inbound carries the other nodes' calls, and outbound this one's to each database host.
	inbound  *servers.Proxy
	outbound []*servers.Proxy
	admin    *harness.Caller
}

func openDatabase(t *testing.T, server *servers.MariaDB) *sql.DB {
	settings := mysql.NewConfig()
	settings.User, settings.Passwd, settings.Addr, settings.DBName = "test", "test", fmt.Sprint("127.0.0.1:", server.Port), "test_1"
	settings.Logger = &mysql.NopLogger{}
	connector, err := mysql.NewConnector(settings)
	harness.Check(t, err)
	db := sql.OpenDB(connector)
	t.Cleanup(func() { db.Close() })
	return db
}

func execute(t *testing.T, db *sql.DB, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		_, err := db.Exec(statement)
		harness.Check(t, err)
	}
}

// startSite starts all daemons at once, on an empty database. Each lists the hosts
// from a different one on, so that they meet on different nodes of a cluster.
func startSite(t *testing.T, hosts []*servers.MariaDB, config string) *site {
	s := &site{t: t, ca: servers.NewCA(t)}
	hosts[0].NewDatabase(t)
	db, secretKey, binary := openDatabase(t, hosts[0]), filepath.Join(t.TempDir(), "secret.key"), harness.Binary(t, "accountserver")
	harness.Check(t, secrets.Create(secretKey))
	for i := range 3 {
		n := &node{Server: harness.Prepare(t, harness.Options{}), site: s, user: fmt.Sprint("node", i)}
		execute(t, db, "CREATE USER "+n.user+"@'127.0.0.1' IDENTIFIED BY 'test'", "GRANT ALL ON test_1.* TO "+n.user+"@'127.0.0.1'")
		n.inbound = servers.NewProxy(t, n.Addr)
		var addrs []string
		for j := range hosts {
			n.outbound = append(n.outbound, servers.NewProxy(t, fmt.Sprint("127.0.0.1:", hosts[(i+j)%len(hosts)].Port)))
			addrs = append(addrs, strconv.Quote(n.outbound[j].Addr))
		}
		certificate := s.ca.Issue(t, "node")
		n.Configure(fmt.Sprintf(`%s
secret_key_file: %q
log: {level: info}
cache: {enabled: true, max_age: 1h}
sql: {driver: mysql, dsn: "%s:test@/test_1", hosts: [%s]}
http_server: {tls: {cert: %q, key: %q}}
replication: {election: true, url: %q, tls: {ca: %q}}
`, config, secretKey, n.user, strings.Join(addrs, ", "), certificate.CertFile, certificate.KeyFile, n.url(), s.ca.File))
		s.nodes = append(s.nodes, n)
	}
	for _, n := range s.nodes {
		n.Process = servers.StartProcess(t, nil, nil, binary, "--config", n.ConfigFile, "--data-dir", n.DataDir, "--addr", n.Addr)
		t.Cleanup(n.thaw)
	}
	var keys []string
	harness.Eventually(t, func() error {
		for _, n := range s.nodes {
			if _, err := os.Stat(filepath.Join(n.DataDir, "admin.key")); err == nil {
				keys = append(keys, n.AdminKey())
			}
		}
		return expect("administrator's keys", len(keys), 1)
	})
	for _, n := range s.nodes {
		n.admin = n.as(keys[0])
	}
	s.awaitWhole()
	return s
}

func (n *node) url() string { return "https://" + n.inbound.Addr }

func (n *node) as(bearer string) *harness.Caller { return n.Bearer(bearer, n.site.ca.File) }

func (n *node) freeze() { n.Process.Signal(syscall.SIGSTOP) }

func (n *node) thaw() { n.Process.Signal(syscall.SIGCONT) }

// cutOff drops the node's packets to the database, and the other nodes' to it.
func (n *node) cutOff() {
	for _, link := range append(slices.Clone(n.outbound), n.inbound) {
		link.Hang()
	}
}

func (n *node) reconnect() {
	for _, link := range append(slices.Clone(n.outbound), n.inbound) {
		link.Heal()
	}
}

func (s *site) others(than *node) []*node {
	return slices.DeleteFunc(slices.Clone(s.nodes), func(n *node) bool { return n == than })
}

// awaitWhole waits until all nodes name one leader, which reaches them all.
func (s *site) awaitWhole() (leader *node, term int64) {
	s.t.Helper()
	harness.Eventually(s.t, func() error {
		for i, n := range s.nodes {
			status, err := harness.Try(n.admin, api.ClusterStatus, api.Empty{})
			if err != nil {
				return err
			}
			roles := map[api.NodeRole]int{}
			for _, listed := range status.Nodes {
				roles[listed.Role]++
			}
			if roles[api.RoleLeader] != 1 || roles[api.RoleFollower] != 2 || i > 0 && status.Term != term {
				return fmt.Errorf("%s sees %+v", n.user, status)
			}
			leader, term = s.at(status.Leader), status.Term
		}
		return nil
	})
	return leader, term
}

func (s *site) at(url string) *node {
	return s.nodes[slices.IndexFunc(s.nodes, func(n *node) bool { return n.url() == url })]
}

// awaitTermAfter waits until a node reaches the leader of a later term.
func (n *node) awaitTermAfter(term int64) (leader *node) {
	n.site.t.Helper()
	harness.Eventually(n.site.t, func() error {
		status, err := harness.Try(n.admin, api.ClusterStatus, api.Empty{})
		if err != nil || status.Leader == "" || status.Term <= term {
			return errors.Join(err, fmt.Errorf("no leader after the term %d: %+v", term, status))
		}
		leader = n.site.at(status.Leader)
		return nil
	})
	return leader
}

// metric returns -1 for one that is not served.
func (n *node) metric(name string) (value float64) {
	_, rest, _ := strings.Cut(string(n.admin.Get("/metrics").Body), "\naccountserver_"+name+" ")
	if _, err := fmt.Sscan(rest, &value); err != nil {
		return -1
	}
	return value
}

func expect[T comparable](what string, got, want T) error {
	if got != want {
		return fmt.Errorf("%s: got %v, want %v", what, got, want)
	}
	return nil
}

package replication

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { harness.Main(m) }

// cluster is nodes that speak mutual TLS, through links that a test can break.
type cluster struct {
	t         *testing.T
	ca        *servers.CA
	panel     *servers.Certificate
	secretKey string
	nodes     []*node
}

type node struct {
	*harness.Server
	cluster     *cluster
	certificate *servers.Certificate
	// store is the node's own part of the configuration.
	store string
	// downlink carries the leader's notices to this node, and uplink this node's
	// requests to the leader.
	downlink, uplink *servers.Proxy
}

// newCluster prepares a node for each store. The first leads.
func newCluster(t *testing.T, stores ...string) *cluster {
	c := &cluster{t: t, ca: servers.NewCA(t), secretKey: filepath.Join(t.TempDir(), "secret.key")}
	c.panel = c.ca.Issue(t, "panel")
	for _, store := range stores {
		n := &node{Server: harness.Prepare(t, harness.Options{}), cluster: c, certificate: c.ca.Issue(t, "node"), store: store}
		n.downlink = servers.NewProxy(t, n.Addr)
		c.nodes = append(c.nodes, n)
	}
	for _, n := range c.nodes[1:] {
		n.follow(c.nodes[0])
	}
	c.nodes[0].follow(nil)
	return c
}

func (c *cluster) start() *cluster {
	for _, n := range c.nodes {
		n.Restart()
	}
	for _, n := range c.nodes[1:] {
		n.awaitMetric("leader_reachable", 1)
		c.nodes[0].awaitMetric(n.asPeer("peer_reachable"), 1)
	}
	return c
}

func sqliteFile(t *testing.T) string {
	return fmt.Sprintf("sql: {dsn: %q}\n", filepath.Join(t.TempDir(), "accounts.db"))
}

// follow writes the node's configuration. With no leader, it leads.
func (n *node) follow(leader *node) {
	c := n.cluster
	var leaderURL string
	if leader != nil {
		n.uplink = servers.NewProxy(c.t, leader.Addr)
		leaderURL = "https://" + n.uplink.Addr
	}
	var peers []string
	for _, other := range c.nodes {
		if other != n {
			peers = append(peers, strconv.Quote("https://"+other.downlink.Addr))
		}
	}
	files := fmt.Sprintf("cert: %q, key: %q, ca: %q", n.certificate.CertFile, n.certificate.KeyFile, c.ca.File)
	n.Configure(fmt.Sprintf(`%s
secret_key_file: %q
cache: {enabled: true, max_age: 1h}
http_server: {tls: {%s, acl: [{path: /api/, cn: node}, {path: /, cn: "panel.*"}]}}
replication: {leader_url: %q, peers: [%s], tls: {%s}}
`, n.store, c.secretKey, files, leaderURL, strings.Join(peers, ", "), files))
}

func (n *node) reload() {
	n.cluster.t.Helper()
	harness.Check(n.cluster.t, n.Daemon.Reload(n.DaemonOptions().Config))
}

func (n *node) cutOff() {
	n.uplink.Cut()
	n.downlink.Cut()
}

func (n *node) heal() {
	n.uplink.Heal()
	n.downlink.Heal()
}

func (n *node) as(bearer string) *harness.Caller {
	return n.Bearer(bearer, n.cluster.ca.File).WithCertificate(n.cluster.t, n.cluster.panel.TLS)
}

// admin calls with the key that the first leader made.
func (n *node) admin() *harness.Caller { return n.as(n.cluster.nodes[0].AdminKey()) }

func (n *node) asPeer(metric string) string {
	return fmt.Sprintf(`%s{peer="https://%s"}`, metric, n.downlink.Addr)
}

// metric returns -1 for one that is not served.
func (n *node) metric(name string) float64 {
	c := n.as("")
	defer c.Client.CloseIdleConnections()
	for line := range strings.Lines(string(c.Get("/metrics").Body)) {
		if text, found := strings.CutPrefix(line, "accountserver_"+name+" "); found {
			value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
			harness.Check(n.cluster.t, err)
			return value
		}
	}
	return -1
}

func (n *node) awaitMetric(name string, want float64) {
	n.cluster.t.Helper()
	harness.Eventually(n.cluster.t, func() error { return expect(name, n.metric(name), want) })
}

func (n *node) awaitMetricAbove(name string, floor float64) {
	n.cluster.t.Helper()
	harness.Eventually(n.cluster.t, func() error { return expect(name+" has risen", n.metric(name) > floor, true) })
}

func expect[T comparable](what string, got, want T) error {
	if got != want {
		return fmt.Errorf("%s: got %v, want %v", what, got, want)
	}
	return nil
}

// rename sets a display name, and returns the write's revision.
func rename(t *testing.T, c *harness.Caller, username, name string) string {
	t.Helper()
	_, response := harness.Exchange(c, api.UserUpdate, api.UserUpdateRequest{Username: username, DisplayName: &name})
	harness.Check(t, response.Err)
	return response.Header.Get(api.HeaderRevision)
}

func nameOf(t *testing.T, c *harness.Caller, username string) string {
	t.Helper()
	return harness.GetUser(t, c, username).DisplayName
}

func awaitName(t *testing.T, c *harness.Caller, username, want string) {
	t.Helper()
	harness.Eventually(t, func() error {
		reply, err := harness.Try(c, api.UserGet, api.UserRequest{Username: username})
		if err != nil {
			return err
		}
		return expect("the display name", reply.User.DisplayName, want)
	})
}

const accountHits = `cache_hits_total{cache="accounts"}`

// awaitCached reads a user until the node answers from memory.
func (n *node) awaitCached(c *harness.Caller, username string) {
	n.cluster.t.Helper()
	harness.Eventually(n.cluster.t, func() error {
		hits := n.metric(accountHits)
		if _, err := harness.Try(c, api.UserGet, api.UserRequest{Username: username}); err != nil {
			return err
		}
		return expect("a hit", n.metric(accountHits) > hits, true)
	})
}

func auditOf(t *testing.T, c *harness.Caller, username, call string) []api.AuditEntry {
	t.Helper()
	return harness.Must(t, c, api.AuditSearch, api.AuditSearchRequest{Username: username, Call: call}).Entries
}

//go:build !short

package databases_test

import (
	"database/sql"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	conflict = accountserver.CodeConflict
	// password needs quoting in SQL, and is not ASCII.
	password = `Blüte€ 'it\'s' "19"?`
)

// host is a database server that holds users' databases.
type host struct {
	*servers.MariaDB
	t    *testing.T
	root *sql.DB
}

func startHost(t *testing.T, options ...string) *host {
	m := &host{MariaDB: servers.StartMariaDB(t, options...), t: t}
	var err error
	m.root, err = sql.Open("mysql", m.dsn())
	h.Check(t, err)
	t.Cleanup(func() { m.root.Close() })
	return m
}

func (m *host) dsn() string { return fmt.Sprintf("test:test@tcp(127.0.0.1:%d)/", m.Port) }

// exec runs statements as the server's operator.
func (m *host) exec(statements ...string) {
	m.t.Helper()
	for _, statement := range statements {
		_, err := m.root.Exec(statement)
		h.Check(m.t, err)
	}
}

func (m *host) count(from string) (n int) {
	m.t.Helper()
	h.Check(m.t, m.root.QueryRow("SELECT COUNT(*) FROM "+from).Scan(&n))
	return n
}

func (m *host) hasDatabase(name string) bool {
	return m.count("information_schema.schemata WHERE schema_name = '"+name+"'") > 0
}

func (m *host) hasAccount(name string) bool { return m.count("mysql.user WHERE User = '"+name+"'") > 0 }

// command is one of MariaDB's own client programs, signed in as a user.
func (m *host) command(program, user, password string, args ...string) *exec.Cmd {
	return exec.CommandContext(m.t.Context(), program, append([]string{
		"--no-defaults", "--default-character-set=utf8mb4", "--host=127.0.0.1", "--port=" + strconv.Itoa(m.Port), "--user=" + user, "--password=" + password,
	}, args...)...)
}

// works wants the client to run the statements, and returns what it printed.
func (m *host) works(user, password, statements string) string {
	m.t.Helper()
	out, err := m.command("mariadb", user, password, "--skip-column-names", "--execute="+statements).CombinedOutput()
	if err != nil {
		m.t.Fatalf("%s as %s: %v: %s", statements, user, err, out)
	}
	return strings.TrimSpace(string(out))
}

// refuses wants the client to fail with these words.
func (m *host) refuses(user, password, statements, words string) {
	m.t.Helper()
	out, err := m.command("mariadb", user, password, "--execute="+statements).CombinedOutput()
	if err == nil || !strings.Contains(string(out), words) {
		m.t.Fatalf("%s as %s: got %v and %q, want %q", statements, user, err, out, words)
	}
}

// hold keeps a client connected. The function that it returns waits until the server has ended that.
func (m *host) hold(user, password string) (ended func()) {
	m.t.Helper()
	client := m.command("mariadb", user, password, "--execute=SELECT SLEEP(600)")
	h.Check(m.t, client.Start())
	await := func(count int) {
		h.Eventually(m.t, func() error {
			if n := m.count("information_schema.processlist WHERE info = 'SELECT SLEEP(600)' AND user = '" + user + "'"); n != count {
				return fmt.Errorf("%d clients are connected", n)
			}
			return nil
		})
	}
	await(1)
	return func() {
		await(0)
		// Whether the client reports an error depends on the server.
		_ = client.Wait()
	}
}

// hosting is an account server with its administrator.
type hosting struct {
	*h.Server
	t     *testing.T
	admin *h.Caller
}

// configFor places new sites on the shard 1. The shard 9 has no database server.
func configFor(dsns ...string) string {
	config := "shards: {available: {web: ['1']}, allowed: {web: ['1', '2', '3', '4', '9']}}\ndatabases:\n"
	for i, dsn := range dsns {
		config += fmt.Sprintf("  '%d': {dsn: %q}\n", i+1, dsn)
	}
	return config
}

func start(t *testing.T, store h.Store, config string) *hosting {
	s := h.Start(t, h.Options{Store: store, Config: config})
	return &hosting{s, t, s.Admin()}
}

func siteWith(site, database string) []api.NewResource {
	return []api.NewResource{{Type: "web", Name: site, Resources: []api.NewResource{{Type: "db", Name: database}}}}
}

// create makes a user with a site of its own name, and returns that site's database with a password.
func (s *hosting) create(user, database string) accountserver.Resource {
	s.t.Helper()
	db := h.CreateUser(s.t, s.admin, api.NewUser{Name: user, Resources: siteWith(user, database)}).Resources[1]
	s.setPassword(db, password)
	return db
}

func (s *hosting) setPassword(db accountserver.Resource, password string) {
	s.t.Helper()
	h.Must(s.t, s.admin, api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: db.ID, Password: password})
}

func (s *hosting) setStatus(id string, status accountserver.ResourceStatus) {
	s.t.Helper()
	h.Must(s.t, s.admin, api.ResourceSetStatus, api.ResourceSetStatusRequest{ResourceID: id, Status: status})
}

func (s *hosting) await(db accountserver.Resource, status accountserver.DNSSyncStatus) (lastError string) {
	s.t.Helper()
	h.Eventually(s.t, func() error {
		sync := h.Must(s.t, s.admin, api.ResourceGet, api.ResourceRequest{ResourceID: db.ID}).Resource.Database.Sync
		if lastError = sync.LastError; sync.Status != status {
			return fmt.Errorf("%s is %+v", db.Name, sync)
		}
		return nil
	})
	return lastError
}

func (s *hosting) synced(db accountserver.Resource) {
	s.t.Helper()
	s.await(db, accountserver.SyncSynced)
}

// idle waits until no job is left.
func (s *hosting) idle() {
	s.t.Helper()
	h.Eventually(s.t, func() error {
		if jobs := h.Must(s.t, s.admin, api.JobList, api.JobListRequest{Kind: "database"}).Jobs; len(jobs) > 0 {
			return fmt.Errorf("jobs are left: %+v", jobs)
		}
		return nil
	})
}

// repair reconciles, waits for the repair, and returns the names that had drifted.
func (s *hosting) repair() (names []string) {
	s.t.Helper()
	for _, drift := range h.Must(s.t, s.admin, api.DatabaseReconcile, api.Empty{}).Databases {
		names = append(names, drift.Name)
	}
	s.idle()
	return names
}

func (s *hosting) kept() (places []string) {
	s.t.Helper()
	s.idle()
	for _, db := range h.Must(s.t, s.admin, api.DatabaseList, api.DatabaseListRequest{Kept: true}).Databases {
		places = append(places, db.Name+" on "+db.Shard)
	}
	return places
}

package servers

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
)

// GaleraQuickTimeouts lets a cluster go on about a second after it has lost a node,
// rather than six. On a busy machine it may also drop a node that is only slow.
const GaleraQuickTimeouts = "evs.keepalive_period=PT0.25S;evs.inactive_check_period=PT0.1S;evs.suspect_timeout=PT1S;" +
	"evs.inactive_timeout=PT3S;evs.install_timeout=PT2S;evs.join_retrans_period=PT0.25S;gmcast.peer_timeout=PT1S"

// Galera is the three nodes of a MariaDB Galera cluster.
type Galera []*MariaDB

// StartGalera starts a cluster for one test, with these wsrep_provider_options, if any,
// and options of mariadbd.
func StartGalera(t testing.TB, providerOptions string, options ...string) Galera {
	t.Helper()
	// Not t.TempDir, which the user nobody cannot reach.
	top, err := os.MkdirTemp("", "galera")
	if err == nil {
		t.Cleanup(func() { os.RemoveAll(top) })
		err = os.Chmod(top, 0o755)
	}
	if err == nil {
		err = os.Mkdir(filepath.Join(top, "0"), 0o755)
	}
	if err == nil {
		err = os.WriteFile(filepath.Join(top, "0", "first"), nil, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	groupPorts := []int{FreePort(t), FreePort(t), FreePort(t)}
	group := strings.Join([]string{loopback(groupPorts[0]), loopback(groupPorts[1]), loopback(groupPorts[2])}, ",")
	var g Galera
	for i, groupPort := range groupPorts {
		m := &MariaDB{Port: FreePort(t)}
		args := []string{"-c", script("galera.sh"), "galera.sh", filepath.Join(top, strconv.Itoa(i))}
		for _, port := range []int{m.Port, groupPort, FreePort(t), FreePort(t)} {
			args = append(args, strconv.Itoa(port))
		}
		m.Process = &Process{
			label: "Galera", name: "bash", args: append(append(args, group), options...), env: []string{"GALERA_OPTIONS=" + providerOptions},
			ready: func() error { return m.wantStatus("wsrep_local_state_comment", "Synced") },
		}
		if err := m.start(); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(m.Kill)
		g = append(g, m)
	}
	return g
}

// Whole returns an error unless all three nodes are in step. It starts any that has
// ended, as Galera's nodes do by themselves after some faults.
func (g Galera) Whole() error {
	for _, m := range g {
		if m.current.Load().hasEnded() {
			if err := m.start(); err != nil {
				return err
			}
		}
	}
	for _, m := range g {
		if err := m.wantStatus("wsrep_cluster_size", "3"); err != nil {
			return err
		}
		if err := m.ready(); err != nil {
			return err
		}
	}
	return nil
}

// Isolate cuts a Galera node off from the others, or joins it to them again. Its
// clients still reach it.
func (m *MariaDB) Isolate(t testing.TB, isolated bool) {
	t.Helper()
	err := m.exec(fmt.Sprintf("SET GLOBAL wsrep_provider_options = 'gmcast.isolate=%d'", map[bool]int{true: 1}[isolated]))
	if err != nil && !m.current.Load().hasEnded() {
		t.Fatal(err)
	}
}

func (m *MariaDB) wantStatus(name, want string) error {
	config, err := mysql.ParseDSN(m.dsn(""))
	if err != nil {
		return err
	}
	config.Logger = &mysql.NopLogger{}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return err
	}
	db := sql.OpenDB(connector)
	defer db.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	var got string
	if err = db.QueryRowContext(ctx, "SHOW GLOBAL STATUS LIKE '"+name+"'").Scan(&name, &got); err == nil && got != want {
		err = fmt.Errorf("%s of the node on port %d is %s, not %s", name, m.Port, got, want)
	}
	return err
}

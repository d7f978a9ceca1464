//go:build !short

package replication

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// snapshot copies every table of a MariaDB database, and returns what puts them back.
func snapshot(t *testing.T, n *node) (restore func()) {
	db := n.OpenSQL()
	db.SetMaxOpenConns(1)
	run := func(statement string) {
		_, err := db.Exec(statement)
		harness.Check(t, err)
	}
	var list string
	harness.Check(t, db.QueryRow("SELECT GROUP_CONCAT(table_name) FROM information_schema.tables WHERE table_schema = DATABASE()").Scan(&list))
	tables := slices.DeleteFunc(strings.Split(list, ","), func(table string) bool { return table == "counters" })
	var epoch string
	var revision int64
	harness.Check(t, db.QueryRow("SELECT epoch, revision FROM counters").Scan(&epoch, &revision))
	for _, table := range tables {
		run(fmt.Sprintf("CREATE TEMPORARY TABLE `old_%s` AS SELECT * FROM `%[1]s`", table))
	}
	return func() {
		run("SET foreign_key_checks = 0")
		run("START TRANSACTION")
		run(fmt.Sprintf("UPDATE counters SET epoch = '%s', revision = %d", epoch, revision))
		for _, table := range tables {
			run(fmt.Sprintf("DELETE FROM `%s`", table))
			run(fmt.Sprintf("INSERT INTO `%s` SELECT * FROM `old_%[1]s`", table))
		}
		run("COMMIT")
	}
}

func TestADatabaseThatGoesBackIsNoticed(t *testing.T) {
	t.Parallel()
	for name, around := range map[string]func(leader, follower *node, restore func()){
		"under running nodes": func(_, _ *node, restore func()) { restore() },
		"while all are stopped": func(leader, follower *node, restore func()) {
			leader.Stop()
			follower.Stop()
			restore()
			leader.Restart()
			follower.Restart()
		},
		"by a follower alone": func(leader, _ *node, restore func()) {
			leader.Stop()
			harness.Check(leader.cluster.t, os.Remove(filepath.Join(leader.DataDir, "last.revision")))
			restore()
			leader.Restart()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			store := harness.MariaDB.Config(t)
			c := newCluster(t, store, store).start()
			leader, follower := c.nodes[0], c.nodes[1]
			harness.CreateUser(t, leader.admin(), api.NewUser{Name: "mira"})
			restore := snapshot(t, leader)
			harness.CreateUser(t, follower.admin(), api.NewUser{Name: "noor"})
			key := harness.Must(t, follower.admin(), api.APIKeyCreate, api.APIKeyCreateRequest{Name: "late", Username: "noor"}).Key
			for _, n := range c.nodes {
				n.awaitCached(n.as(key), "noor")
			}
			feed := harness.Must(t, leader.admin(), api.EventsList, api.EventsListRequest{})

			around(leader, follower, restore)
			for _, n := range c.nodes {
				awaitRefusal(t, n.as(key), "noor", accountserver.CodeUnauthenticated)
				awaitRefusal(t, n.admin(), "noor", accountserver.CodeNotFound)
				harness.Eventually(t, func() error {
					_, err := harness.Try(n.admin(), api.EventsList, api.EventsListRequest{Epoch: feed.Epoch, After: feed.NextAfter})
					return expect("a reader of events must start again", errors.Is(err, accountserver.CodeConflict), true)
				})
			}
			harness.Eventually(t, func() error { return expect("it is logged", strings.Contains(leader.Log(), "gone back in time"), true) })
			rename(t, follower.admin(), "mira", "after")
			harness.Equal(t, "a write after it", nameOf(t, follower.admin(), "mira"), "after")
			follower.awaitMetric("store_lag_seconds", 0)
		})
	}
}

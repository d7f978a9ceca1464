package replication

import (
	"errors"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func TestAFollowerDropsAnOldName(t *testing.T) {
	t.Parallel()
	store := sqliteFile(t)
	c := newCluster(t, store, store).start()
	leader, follower := c.nodes[0], c.nodes[1]
	harness.CreateUser(t, leader.admin(), api.NewUser{Name: "mira"})
	reader := follower.admin()
	follower.awaitCached(reader, "mira")
	harness.Must(t, leader.admin(), api.UserRename, api.UserRenameRequest{Username: "mira", NewName: "voss"})
	harness.Eventually(t, func() error {
		_, err := harness.Try(reader, api.UserGet, api.UserRequest{Username: "mira"})
		return expect("the old name is unknown", errors.Is(err, accountserver.CodeNotFound), true)
	})
	harness.GetUser(t, reader, "voss")
}

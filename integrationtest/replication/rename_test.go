package replication

import (
	"errors"
	"fmt"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func TestAFollowerDropsAnOldName(t *testing.T) {
	eachFollower(t, func(t *testing.T, leader, follower *node) {
		reader := follower.admin()
		follower.awaitCached(reader, "mira")
		harness.Must(t, leader.admin(), api.UserRename, api.UserRenameRequest{Username: "mira", NewName: "voss"})
		harness.Eventually(t, func() error {
			if _, err := harness.Try(reader, api.UserGet, api.UserRequest{Username: "mira"}); !errors.Is(err, accountserver.CodeNotFound) {
				return fmt.Errorf("the old name gives: %w", err)
			}
			return nil
		})
		harness.GetUser(t, reader, "voss")
	})
}

package history_test

import (
	"fmt"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestARemoteIsAskedAboutFormerNames(t *testing.T) {
	t.Parallel()
	remote := startStandalone(t, "")
	s := h.Start(t, h.Options{Config: fmt.Sprintf("user_meta_server: {url: 'http://%s'}", remote.addr)})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "mira"})
	h.CreateUser(t, admin, api.NewUser{Name: "tomas"})
	signIn(t, admin, "mira", "laptop")
	// Only the remote knows of this login.
	h.Must(t, remote.caller(t, "http"), api.SetLastLogin, api.SetLastLoginRequest{LastLogin: &api.LastLogin{Username: "tomas", Service: "imap"}})
	h.Must(t, admin, api.UserRename, api.UserRenameRequest{Username: "mira", NewName: "voss"})
	h.Must(t, admin, api.UserRename, api.UserRenameRequest{Username: "tomas", NewName: "berg"})
	h.Equal(t, "a new device", signIn(t, admin, "voss", "laptop").NewDevice, false)
	h.Eventually(t, func() error {
		if logs := logsOf(t, s.User("voss"), "voss"); len(logs) != 2 || logs[1].Username != "voss" {
			return fmt.Errorf("the entries are %+v", logs)
		}
		return nil
	})
	devices := h.Must(t, admin, api.GetUserDevices, api.UserRequest{Username: "voss"}).Devices
	h.Equal(t, "devices and logins", []int64{int64(len(devices)), devices[0].NumLogins}, []int64{1, 2})
	h.Equal(t, "last logins", len(h.Must(t, admin, api.GetLastLogin, api.GetLastLoginRequest{Username: "berg"}).Results), 1)
	unused := h.Must(t, admin, api.GetUnusedAccounts, api.GetUnusedAccountsRequest{Usernames: []string{"berg", "nobody"}, Days: 30})
	h.Equal(t, "unused", unused.UnusedUsernames, []string{"nobody"})
}

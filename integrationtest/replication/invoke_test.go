package replication

import (
	"testing"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/server"
)

// These tests call a follower as a front end does, with no HTTP.

func byPassword(username, password string) server.Origin {
	return server.Origin{Credential: actions.Credential{Password: &actions.Password{Username: username, Password: password, Service: "ldap"}}}
}

// eachFollower runs a test on a follower with the leader's database, and on one with its own.
func eachFollower(t *testing.T, test func(t *testing.T, leader, follower *node)) {
	t.Parallel()
	for name, sameDatabase := range map[string]bool{"the leader's database": true, "a database of its own": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			stores := []string{sqliteFile(t), sqliteFile(t)}
			if sameDatabase {
				stores[1] = stores[0]
			}
			c := newCluster(t, stores...).start()
			harness.CreateUser(t, c.nodes[0].admin(), api.NewUser{Name: "mira"})
			test(t, c.nodes[0], c.nodes[1])
		})
	}
}

func TestAFrontEndCallsWithAPasswordOnAFollower(t *testing.T) {
	eachFollower(t, func(t *testing.T, leader, follower *node) {
		s, mira := follower.Daemon.Server(), byPassword("mira", harness.Password)
		mira.Options.Comment = "through a front end"
		reply, err := server.Invoke(t.Context(), s, api.UserUpdate, mira, api.UserUpdateRequest{Username: "mira", DisplayName: new("Mira Voss")})
		harness.Check(t, err)
		harness.Equal(t, "the reply", reply.User.DisplayName, "Mira Voss")
		harness.Equal(t, "on the leader", harness.GetUser(t, leader.admin(), "mira").DisplayName, "Mira Voss")
		entry := harness.Must(t, leader.admin(), api.AuditSearch, api.AuditSearchRequest{Call: "user/update"}).Entries[0]
		harness.Equal(t, "the audit entry", []string{entry.Actor, entry.Credential, entry.Comment}, []string{"user:mira", "password", "through a front end"})
		reply, err = server.Invoke(t.Context(), s, api.UserGet, mira, api.UserRequest{Username: "mira"})
		harness.Check(t, err)
		harness.Equal(t, "a read of its own write", reply.User.DisplayName, "Mira Voss")

		// A password carries an owner's rights, and none of the user's permissions.
		harness.Grant(t, leader.admin(), api.AccessSubject{Username: "mira"}, "", accountserver.PermissionAdmin)
		_, err = server.Invoke(t.Context(), s, api.UserCreate, mira, api.UserCreateRequest{User: api.NewUser{Name: "tomas"}})
		harness.IsError(t, err, accountserver.CodeForbidden)
		_, err = server.Invoke(t.Context(), s, api.APIKeyCreate, mira, api.APIKeyCreateRequest{Name: "lasting", Username: "mira"})
		harness.IsError(t, err, accountserver.CodeForbidden)

		reset, response := harness.Exchange(leader.admin(), api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira"})
		harness.Check(t, response.Err)
		_, err = server.Invoke(t.Context(), s, api.UserUpdate, mira, api.UserUpdateRequest{Username: "mira", DisplayName: new("revoked")})
		harness.IsError(t, err, accountserver.CodeLoginFailed)
		mira.MinRevision = response.Header.Get(api.HeaderRevision)
		_, err = server.Invoke(t.Context(), s, api.UserGet, mira, api.UserRequest{Username: "mira"})
		harness.IsError(t, err, accountserver.CodeLoginFailed)
		_, err = server.Invoke(t.Context(), s, api.UserGet, byPassword("mira", reset.Password), api.UserRequest{Username: "mira"})
		harness.Check(t, err)
	})
}

func TestAFrontEndCallsAsItsListenerOnAFollower(t *testing.T) {
	eachFollower(t, func(t *testing.T, leader, follower *node) {
		identity := &actions.ListenerIdentity{Actor: "listener:test", Rights: actions.Rights{}}
		identity.Rights.Add(accountserver.PermissionUserWrite, actions.Scope{})
		s, from := follower.Daemon.Server(), server.Origin{Credential: actions.Credential{Listener: identity}}
		_, err := server.Invoke(t.Context(), s, api.UserDisable, from, api.UserRequest{Username: "mira"})
		harness.Check(t, err)
		entry := harness.Must(t, leader.admin(), api.AuditSearch, api.AuditSearchRequest{Call: "user/disable"}).Entries[0]
		harness.Equal(t, "the actor", entry.Actor, "listener:test")
		_, err = server.Invoke(t.Context(), s, api.UserGet, from, api.UserRequest{Username: "mira"})
		harness.IsError(t, err, accountserver.CodeForbidden)
		_, err = server.Invoke(t.Context(), s, api.UserGet, byPassword("mira", harness.Password), api.UserRequest{Username: "mira"})
		harness.IsError(t, err, accountserver.CodeLoginFailed)

		from.Policy = server.Restrictions{ReadOnly: true}.Check
		_, err = server.Invoke(t.Context(), s, api.UserEnable, from, api.UserRequest{Username: "mira"})
		harness.IsError(t, err, accountserver.CodeForbidden)
		_, err = server.Invoke(t.Context(), s, api.UserGet, server.Origin{}, api.UserRequest{Username: "mira"})
		harness.IsError(t, err, accountserver.CodeUnauthenticated)
		follower.cutOff()
		_, err = server.Invoke(t.Context(), s, api.UserEnable, server.Origin{Credential: from.Credential}, api.UserRequest{Username: "mira"})
		harness.IsError(t, err, accountserver.CodeUnavailable)
	})
}

package replication

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func awaitRefusal(t *testing.T, c *harness.Caller, username string, code accountserver.Code) {
	t.Helper()
	harness.Eventually(t, func() error {
		_, err := harness.Try(c, api.UserGet, api.UserRequest{Username: username})
		return expect("refused as "+string(code), errors.Is(err, code), true)
	})
}

func TestCallersOnAFollower(t *testing.T) {
	t.Parallel()
	store := sqliteFile(t) + "certificate_grants: [{cn: node, permissions: [admin]}, {cn: panel-named, permissions: [user.write]}]"
	c := newCluster(t, store, store).start()
	leader, follower := c.nodes[0], c.nodes[1]
	admin := leader.admin()
	harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
	lastActor := func() string { return auditOf(t, admin, "mira", "user/update")[0].Actor }

	t.Run("a client certificate is the caller, and the follower's is not", func(t *testing.T) {
		harness.Refused(t, follower.as(""), api.UserDisable, api.UserRequest{Username: "mira"}, accountserver.CodeUnauthenticated)

		rename(t, follower.as("").WithCertificate(t, c.ca.Issue(t, "panel-named").TLS), "mira", "by name")
		harness.Equal(t, "the actor", lastActor(), "cert:panel-named")

		bound := c.ca.Issue(t, "panel-bound").TLS
		harness.Must(t, admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "billing"})
		harness.Grant(t, admin, api.AccessSubject{Principal: "billing"}, "", accountserver.PermissionUserWrite)
		harness.Must(t, admin, api.BindingCreate, api.BindingCreateRequest{Principal: "billing", Fingerprint: fmt.Sprintf("%x", sha256.Sum256(bound.Certificate[0]))})
		rename(t, follower.as("").WithCertificate(t, bound), "mira", "by fingerprint")
		harness.Equal(t, "the actor", lastActor(), "principal:billing")
	})

	t.Run("a revoked key ends, with a notice or without", func(t *testing.T) {
		for _, breakLinks := range []func(){follower.heal, follower.cutOff} {
			key := harness.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "test", Username: "mira"})
			holder := follower.as(key.Key)
			follower.awaitCached(holder, "mira")
			breakLinks()
			harness.Check(t, admin.Post("apikey/revoke", fmt.Sprintf(`{"id": %q}`, key.ID)).Err)
			awaitRefusal(t, holder, "mira", accountserver.CodeUnauthenticated)
		}
	})
}

package replication

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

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

// watchedBody notes whether it was asked for.
type watchedBody struct {
	io.Reader
	asked atomic.Bool
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.asked.Store(true)
	return b.Reader.Read(p)
}

func TestAFollowerReadsALargeBodyOnlyFromAKnownCaller(t *testing.T) {
	t.Parallel()
	store := sqliteFile(t)
	c := newCluster(t, store, store).start()
	leader, follower := c.nodes[0], c.nodes[1]
	large := `{"rows": [{"user": {"name": "mira"}}]}` + strings.Repeat(" ", 1<<20)
	const undeclared = -1
	send := func(bearer string, length int) (status int, asked bool) {
		body := &watchedBody{Reader: strings.NewReader(large)}
		request, err := http.NewRequest(http.MethodPost, follower.URL+api.Prefix+api.UserImport.Path, body)
		harness.Check(t, err)
		request.ContentLength = int64(length)
		request.Header = http.Header{"Authorization": {"Bearer " + bearer}, "Expect": {"100-continue"}}
		// To keep a connection, the client would send the body after a refusal too.
		request.Close = true
		client := follower.as("").Client
		client.Transport.(*http.Transport).ExpectContinueTimeout = time.Minute
		reply, err := client.Do(request)
		harness.Check(t, err)
		defer reply.Body.Close()
		return reply.StatusCode, body.asked.Load()
	}
	for _, length := range []int{len(large), undeclared} {
		for bearer, want := range map[string]int{"made-up": http.StatusUnauthorized, leader.AdminKey(): http.StatusOK} {
			status, asked := send(bearer, length)
			harness.Equal(t, fmt.Sprint("the status at the length ", length), status, want)
			harness.Equal(t, fmt.Sprint("whether the body was read before a ", status), asked, want == http.StatusOK)
		}
	}
	harness.GetUser(t, leader.admin(), "mira")

	follower.cutOff()
	status, asked := send(leader.AdminKey(), len(large))
	harness.Equal(t, "the status without a leader", status, http.StatusServiceUnavailable)
	harness.Equal(t, "whether the body was read without a leader", asked, false)
}

package replication

import (
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func TestCredentialsAcrossNodes(t *testing.T) {
	t.Parallel()
	store := sqliteFile(t)
	c := newCluster(t, store, store).start()
	leader, follower := c.nodes[0], c.nodes[1]
	admin := follower.admin()
	login := func(username string) api.AuthLoginRequest {
		return api.AuthLoginRequest{LoginName: api.LoginName{Username: username}, Password: harness.Password}
	}

	t.Run("a reset ends the old password and the login sessions", func(t *testing.T) {
		harness.CreateUser(t, admin, api.NewUser{Name: "mira"})
		session := follower.as(harness.Must(t, admin, api.AuthLogin, login("mira")).Token)
		harness.GetUser(t, session, "mira")
		old := api.AuthCheckRequest{Username: "mira", Password: harness.Password}
		harness.Must(t, admin, api.AuthCheck, old)
		harness.Check(t, leader.admin().Post("user/reset_password", `{"username": "mira"}`).Err)
		harness.Refused(t, leader.admin(), api.AuthCheck, old, accountserver.CodeLoginFailed)
		awaitRefusal(t, session, "mira", accountserver.CodeUnauthenticated)
		harness.Refused(t, admin, api.AuthCheck, old, accountserver.CodeLoginFailed)
	})

	t.Run("one code, sent to two nodes at once, is good once", func(t *testing.T) {
		harness.CreateUser(t, admin, api.NewUser{Name: "noor"})
		noor := follower.as(follower.Ticket("noor"))
		secret := harness.Must(t, noor, api.UserEnableOTP, api.Proof{Username: "noor", CurPassword: harness.Password}).TOTPSecret
		code := func() string {
			code, err := totp.GenerateCode(secret, leader.Now())
			harness.Check(t, err)
			return code
		}
		harness.Must(t, noor, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "noor", OTP: code()})
		leader.Advance(2 * time.Minute)
		request := login("noor")
		request.OTP = code()
		var outcomes [2]error
		var logins sync.WaitGroup
		for i, n := range c.nodes {
			caller := n.admin()
			logins.Go(func() { _, outcomes[i] = harness.Try(caller, api.AuthLogin, request) })
		}
		logins.Wait()
		if (outcomes[0] == nil) == (outcomes[1] == nil) || !errors.Is(errors.Join(outcomes[:]...), accountserver.CodeLoginFailed) {
			t.Errorf("got %v, want one success and one login_failed", outcomes)
		}
	})
}

func TestNodesShareTheirCountsOfFailures(t *testing.T) {
	file := sqliteFile(t)
	c := newCluster(t, file, file).start()
	leader, follower := c.nodes[0], c.nodes[1]
	harness.CreateUser(t, leader.admin(), api.NewUser{Name: "ada"})
	await := func(n *node, want int) {
		t.Helper()
		harness.Eventually(t, func() error {
			return expect("the failures", harness.Must(t, n.admin(), api.UserGetLock, api.UserRequest{Username: "ada"}).Failures, want)
		})
	}
	for _, n := range []*node{follower, leader, follower} {
		harness.Refused(t, n.admin(), api.AuthCheck, api.AuthCheckRequest{Username: "ada", Password: "wrong", Service: "imap"}, accountserver.CodeLoginFailed)
	}
	await(leader, 3)
	await(follower, 3)
	harness.Must(t, follower.admin(), api.UserUnlock, api.UserRequest{Username: "ada"})
	await(leader, 0)
	await(follower, 0)
}

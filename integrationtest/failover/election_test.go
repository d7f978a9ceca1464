//go:build !short

package failover_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func eventually[Request, Reply any](t *testing.T, c *harness.Caller, call api.Call[Request, Reply], request Request) (reply Reply) {
	t.Helper()
	c = c.WithHeader(api.HeaderIdempotencyKey, fmt.Sprint(rand.Uint64()))
	harness.Eventually(t, func() (err error) {
		reply, err = harness.Try(c, call, request)
		return err
	})
	return reply
}

func TestElectionOnOneMariaDB(t *testing.T) {
	t.Parallel()
	for name, accounts := range map[string]func(testing.TB) string{"sql": func(testing.TB) string { return "" }, "ldap": harness.LDAP.Config} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			smtp, server := servers.StartSMTP(t, servers.SMTPOptions{TLS: "starttls"}), servers.StartMariaDB(t)
			s := startSite(t, []*servers.MariaDB{server}, accounts(t)+smtp.Config()+"mail: {links: {reset_password: 'https://example.org/{token}'}}")
			mira := api.NewUser{Name: "mira", Email: "mira@example.net", EmailVerified: true}
			eventually(t, s.nodes[0].admin, api.UserCreate, api.UserCreateRequest{User: mira, Password: harness.Password})
			feed := eventually(t, s.nodes[0].admin, api.EventsList, api.EventsListRequest{})

			deposedInATransaction(t, s, server)
			killedWithMailWaiting(t, s, smtp)
			handedOver(t, s)

			later := eventually(t, s.nodes[1].admin, api.EventsList, api.EventsListRequest{Epoch: feed.Epoch, After: feed.NextAfter})
			if len(later.Events) == 0 {
				t.Error("a reader of events did not carry on")
			}
			putBack(t, s, server, feed)
		})
	}
}

// deposedInATransaction freezes the leader while it has the write lock.
func deposedInATransaction(t *testing.T, s *site, server *servers.MariaDB) {
	leader, term := s.awaitWhole()
	other, check := s.others(leader)[0], api.AuthCheckRequest{Username: "mira", Password: harness.Password}
	eventually(t, leader.admin, api.AuthCheck, check)
	db := openDatabase(t, server)
	lock, err := db.Begin()
	harness.Check(t, err)
	_, err = lock.Exec("SELECT id FROM counters FOR UPDATE")
	harness.Check(t, err)
	harness.Eventually(t, func() error {
		const waiting = "SELECT id FROM information_schema.processlist WHERE user = ? AND info LIKE '%FOR UPDATE'"
		return db.QueryRow(waiting, leader.user).Scan(new(int))
	})
	leader.freeze()
	harness.Check(t, lock.Rollback())
	other.awaitTermAfter(term)
	eventually(t, other.admin, api.UserDisable, api.UserRequest{Username: "mira"})

	leader.thaw()
	if _, err := harness.Try(leader.admin, api.AuthCheck, check); err == nil {
		t.Error("the deposed leader accepted a disabled user")
	}
	eventually(t, leader.admin, api.UserEnable, api.UserRequest{Username: "mira"})
}

func killedWithMailWaiting(t *testing.T, s *site, smtp *servers.SMTP) {
	const address = "mira@example.net"
	leader, term := s.awaitWhole()
	other := s.others(leader)[0]
	smtp.Refuse(address, 451)
	eventually(t, other.admin, api.AuthRequestPasswordReset, api.MailLinkRequest{Email: address})
	harness.Eventually(t, func() error { return expect("it was tried", smtp.Attempts(address) > 0, true) })
	leader.Process.Kill()
	smtp.Refuse(address, 0)
	harness.Eventually(t, func() error {
		return expect("the leader is reachable", other.metric("leader_reachable") == 0 || other.metric("term") > float64(term), true)
	})

	// A write with no idempotency key waits too, since it was sent nowhere.
	held := other.metric("held_total")
	if _, err := harness.Try(other.admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", DisplayName: new("held")}); err != nil {
		harness.Contains(t, harness.IsError(t, err, accountserver.CodeUnavailable).Message, "nothing was changed")
		harness.Equal(t, "calls that were held", other.metric("held_total"), held+1)
	}
	other.awaitTermAfter(term)
	harness.Eventually(t, func() error { return expect("mails", len(smtp.Take(address)), 1) })

	status := eventually(t, other.admin, api.ClusterStatus, api.Empty{})
	if i := slices.IndexFunc(status.Nodes, func(n api.ClusterNode) bool { return n.URL == leader.url() }); i < 0 || status.Nodes[i].Role != api.RoleUnreachable {
		t.Errorf("the killed node in %+v", status)
	}
	leader.Process.Restart(t)
}

func handedOver(t *testing.T, s *site) {
	leader, term := s.awaitWhole()
	follower := s.others(leader)[0]
	accountctl := func(args ...string) string {
		keys, _ := filepath.Glob(filepath.Join(filepath.Dir(follower.Dir), "*", "data", "admin.key"))
		command := exec.Command(harness.Binary(t, "accountctl"), append(args, "--url", follower.URL, "--ca", s.ca.File, "--key-file", keys[0])...)
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("accountctl %v: %v\n%s", args, err, output)
		}
		return string(output)
	}
	shown := accountctl("cluster", "status")
	t.Log(shown)
	harness.Contains(t, shown, "ROLE", "VERSION", "LAG_MS", leader.url(), follower.url(), "follower")

	accountctl("cluster", "step-down")
	follower.awaitTermAfter(term)
	leader, term = s.awaitWhole()
	if leader.metric("leading") != 1 || leader.metric("term") != float64(term) || follower.metric("leader_changes_total") < 1 {
		t.Errorf("the metrics do not show the term %d", term)
	}

	// A reload changes no role.
	leader.Process.Signal(syscall.SIGHUP)
	harness.Eventually(t, func() error { return expect("reloaded", strings.Contains(leader.Log(), "msg=reloaded"), true) })

	// A leader that stops gives its lease up. The last has nobody to hand over to.
	for running := slices.Clone(s.nodes); ; {
		leader.Stop()
		harness.Equal(t, "the exit code", leader.Process.Wait(), 0)
		running = slices.DeleteFunc(running, func(n *node) bool { return n == leader })
		leader = running[0].awaitTermAfter(term)
		if term++; len(running) == 1 {
			break
		}
	}
	harness.Eventually(t, func() error {
		_, err := harness.Try(leader.admin.With(api.Options{DryRun: true}), api.ClusterStepDown, api.Empty{})
		return expect("a step down is refused", errors.Is(err, accountserver.CodeConflict), true)
	})
	for _, n := range s.others(leader) {
		n.Process.Restart(t)
	}
	s.awaitWhole()
}

// putBack returns the counters and the events to the first term, as a restore would.
func putBack(t *testing.T, s *site, server *servers.MariaDB, feed api.EventsListReply) {
	_, term := s.awaitWhole()
	tx, err := openDatabase(t, server).Begin()
	harness.Check(t, err)
	for _, statement := range []string{"UPDATE counters SET term = 1, revision = ?", "DELETE FROM events WHERE revision > ?"} {
		_, err = tx.Exec(statement, feed.LatestRevision)
		harness.Check(t, err)
	}
	harness.Check(t, tx.Commit())
	leader := s.nodes[0].awaitTermAfter(term)
	eventually(t, s.others(leader)[0].admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", DisplayName: new("restored")})
	harness.Refused(t, leader.admin, api.EventsList, api.EventsListRequest{Epoch: feed.Epoch, After: feed.NextAfter}, accountserver.CodeConflict, "epoch")
}

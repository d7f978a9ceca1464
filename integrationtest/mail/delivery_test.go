package mail_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func (s *site) awaitNoRows(tables ...string) {
	s.t.Helper()
	h.Eventually(s.t, func() error {
		for _, table := range tables {
			if rows := s.rows(table); rows != "" {
				return fmt.Errorf("left behind: %s", rows)
			}
		}
		return nil
	})
}

func (s *site) reload(config string) {
	s.t.Helper()
	s.Configure(config)
	h.Check(s.t, s.Daemon.Reload(s.DaemonOptions().Config))
}

func tried(job api.Job) bool { return job.Attempts > 0 }

func TestRefusalsOfTheMailServer(t *testing.T) {
	t.Parallel()
	s := start(t, h.Options{})
	refuse := func(name string, code int) string {
		address := s.user(name)
		s.smtp.Refuse(address, code)
		s.askReset(address)
		return address
	}
	busy, gone, dead, stale := refuse("busy", 451), refuse("gone", 550), refuse("dead", 451), refuse("stale", 451)
	for _, job := range s.await(tried) {
		h.Contains(t, job.LastError, "answered")
		h.Lacks(t, job.LastError, "token", "@")
		h.Equal(t, "time kept", job.CreatedAt, job.CreatedAt.Truncate(time.Hour))
	}
	h.Lacks(t, s.rows("jobs")+s.Log(), "token=", "@example.net", "relay secret")

	h.Must(t, s.admin, api.UserDisable, api.UserRequest{Username: "dead"})
	deadID := h.GetUser(t, s.admin, "dead").ID
	s.Restart()
	s.admin = s.Admin()
	s.Advance(turn)
	s.await(func(job api.Job) bool { return job.UserID != deadID })
	s.smtp.Refuse(busy, 0)
	s.Advance(turn)
	busyID := h.GetUser(t, s.admin, "busy").ID
	s.await(func(job api.Job) bool { return job.UserID != busyID })
	h.Equal(t, "mails after a 4xx", len(s.smtp.Take(busy)), 1)
	h.Equal(t, "attempts after a 5xx", s.smtp.Attempts(gone), 1)

	s.Advance(4 * time.Hour)
	s.awaitNoRows("jobs", "mail_tokens")
	s.mails(stale)
	s.mails(dead)
}

func TestWaysToTheMailServer(t *testing.T) {
	t.Parallel()
	s := start(t, h.Options{})
	for i, c := range []struct {
		server            servers.SMTPOptions
		from, to, failure string
	}{
		{server: servers.SMTPOptions{TLS: "implicit", Password: "right"}},
		{server: servers.SMTPOptions{TLS: "none"}},
		{server: servers.SMTPOptions{TLS: "none", Password: "right"}},
		{servers.SMTPOptions{TLS: "none"}, "tls: none", "tls: starttls", "STARTTLS"},
		{servers.SMTPOptions{TLS: "starttls"}, "ca: ", "} #", "certificate"},
		{servers.SMTPOptions{TLS: "starttls", Password: "right"}, `"right"`, "wrong", "535"},
	} {
		s.smtp = servers.StartSMTP(t, c.server)
		s.reload(strings.Replace(s.smtp.Config(), c.from, c.to, 1) + "mail: {" + links + "}")
		name := fmt.Sprint("user", i)
		address := s.user(name)
		s.askReset(address)
		if c.failure == "" {
			h.Equal(t, "over TLS", s.mails(address, "Reset your password")[0].OverTLS, c.server.TLS != "none")
			continue
		}
		h.Contains(t, s.await(tried)[0].LastError, c.failure)
		h.Equal(t, "mails handed over", s.smtp.Attempts(address), 0)
		h.Must(t, s.admin, api.UserDelete, api.UserRequest{Username: name})
	}

	for config, missing := range map[string]string{s.smtp.Config(): "mail.links.magic_link", "mail: {" + links + "}": "smtp"} {
		s.reload(config)
		for _, address := range []string{"user0@example.net", "nobody@example.net"} {
			refusal := h.Refused(t, s.panel, api.AuthRequestMagicLink, api.MailLinkRequest{Email: address}, accountserver.CodeConflict)
			h.Contains(t, refusal.Message, missing)
		}
	}
}

func TestTheGreetingAndAddressesThatAreNotASCII(t *testing.T) {
	t.Parallel()
	s := start(t, h.Options{})
	address := s.user("jörg")
	s.askReset(address)
	if hello := s.mails(address, "Reset your password")[0].Hello; !strings.Contains(hello, ".") {
		t.Errorf("EHLO gave the bare name %q", hello)
	}

	s.smtp = servers.StartSMTP(t, servers.SMTPOptions{TLS: "none", NoUTF8: true})
	s.reload(strings.Replace(s.smtp.Config(), "{", "{helo: Accounts.Example.org, ", 1) + "mail: {" + links + "}")
	address = s.user("mira")
	s.askReset(address)
	h.Equal(t, "EHLO", s.mails(address, "Reset your password")[0].Hello, "accounts.example.org")
	address = s.user("rené")
	s.askReset(address)
	h.Eventually(t, func() error {
		jobs := h.Must(t, s.admin, api.JobList, api.JobListRequest{Kind: "mail", Status: "failed"}).Jobs
		if len(jobs) != 1 || !strings.Contains(jobs[0].LastError, "SMTPUTF8") {
			return fmt.Errorf("the failed jobs are %+v", jobs)
		}
		return nil
	})
	h.Equal(t, "mails handed over", s.smtp.Attempts(address), 0)
}

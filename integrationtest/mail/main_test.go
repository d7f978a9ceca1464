package mail_test

import (
	"fmt"
	"regexp"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	links = `links: {verify_email: "https://example.org/verify?token={token}", reset_password: "https://example.org/reset?token={token}", magic_link: "https://example.org/in?token={token}", invitation: "https://example.org/join?token={token}"}`

	newPassword = "copper kettle 48"
	// turn is just over the time between two mails of a kind.
	turn = 301 * time.Second

	badToken = accountserver.CodeLoginFailed
)

// site is an account server, its mail server, and a panel that may sign people in.
type site struct {
	*h.Server
	t            *testing.T
	smtp         *servers.SMTP
	admin, panel *h.Caller
}

func start(t *testing.T, options h.Options) *site {
	smtp := servers.StartSMTP(t, servers.SMTPOptions{TLS: "starttls", Password: "relay secret"})
	if options.Config == "" {
		options.Config = "mail: {" + links + "}"
	}
	options.Config = smtp.Config() + options.Config
	s := h.Start(t, options)
	return &site{s, t, smtp, s.Admin(), s.Principal("", accountserver.PermissionAuthLogin)}
}

// user makes a user, and returns its verified address.
func (s *site) user(name string) string {
	s.t.Helper()
	return h.CreateUser(s.t, s.admin, api.NewUser{Name: name, Email: name + "@example.net", EmailVerified: true}).Email
}

// await waits until the mails in the outbox are as wanted, and returns them.
func (s *site) await(wanted func(api.Job) bool) (waiting []api.Job) {
	s.t.Helper()
	h.Eventually(s.t, func() error {
		waiting = h.Must(s.t, s.admin, api.JobList, api.JobListRequest{Kind: "mail"}).Jobs
		for _, job := range waiting {
			if job.Running || !wanted(job) {
				return fmt.Errorf("the outbox has %+v", job)
			}
		}
		return nil
	})
	return waiting
}

// mails waits until nothing is due, and wants exactly these subjects, in any order.
func (s *site) mails(address string, subjects ...string) []servers.Mail {
	s.t.Helper()
	s.await(func(job api.Job) bool {
		return job.Status != "pending" || job.Attempts > 0 && s.smtp.Attempts(address) == 0 || job.RunAt.After(s.Now().Add(time.Minute))
	})
	mails := s.smtp.Take(address)
	got, want := map[string]int{}, map[string]int{}
	for _, m := range mails {
		got[m.Subject]++
	}
	for _, subject := range subjects {
		want[subject]++
	}
	if h.Equal(s.t, "mails to "+address, got, want); len(mails) != len(subjects) {
		s.t.FailNow()
	}
	return mails
}

var linkLine = regexp.MustCompile(`(?m)^https://[a-z.]+/[a-z]+\?token=(\w+)$`)

// token reads the link out of the one mail that the address is due.
func (s *site) token(address, subject string) string {
	s.t.Helper()
	m := s.mails(address, subject)[0]
	match := linkLine.FindStringSubmatch(m.Body)
	if match == nil || !m.OverTLS {
		s.t.Fatalf("want a link on a line of its own, over TLS: %+v", m)
	}
	return match[1]
}

func (s *site) askReset(address string) {
	s.t.Helper()
	h.Must(s.t, s.panel, api.AuthRequestPasswordReset, api.MailLinkRequest{Email: address})
}

func (s *site) resetToken(address string) string {
	s.t.Helper()
	s.askReset(address)
	return s.token(address, "Reset your password")
}

func (s *site) magicToken(address string) string {
	s.t.Helper()
	h.Must(s.t, s.panel, api.AuthRequestMagicLink, api.MailLinkRequest{Email: address})
	return s.token(address, "Your sign-in link")
}

func reset(token string) api.AuthResetPasswordRequest {
	return api.AuthResetPasswordRequest{Token: token, Password: newPassword}
}

func proof(name string) api.Proof { return api.Proof{Username: name, CurPassword: h.Password} }
